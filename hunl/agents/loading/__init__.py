"""From a spec to an agent: the built-in agents, and users' files."""
