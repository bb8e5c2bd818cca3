"""Figures and self-contained pages, made from stored runs and studies."""
