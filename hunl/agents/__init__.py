"""The agent interface, its adapters, agent specs and the built-in agents."""
