"""Pools of worker processes, here or on a cluster."""
