"""Compiled functions: their decorator, their cache, and their vectors."""
