"""Stores runs and studies in SQLite or PostgreSQL, and answers questions about them."""
