"""Turns the files that users have into the model's values. What was picked or assumed is told in notices."""
