"""Frozen values that describe a problem and its results, and the audit. No I/O and no compiled code."""
