"""Optimizers solve one period. They know nothing of time, files or storage."""
