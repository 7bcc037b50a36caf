"""Data generation and training: the only package that imports torch."""
