"""Measuring an attack, and tracing what it wins to streets, seats and spots."""
