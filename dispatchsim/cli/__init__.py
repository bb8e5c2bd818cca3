"""Thin commands. These modules import heavy libraries inside their functions, so that `--help` stays quick."""
