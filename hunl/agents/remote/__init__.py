"""Agents in other processes: an ACPC program, an HTTP server or a language model."""
