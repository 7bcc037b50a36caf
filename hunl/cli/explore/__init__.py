"""The commands that look into an agent's strategy."""
