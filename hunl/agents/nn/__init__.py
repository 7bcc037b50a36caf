"""Layers that the agents' networks share."""
