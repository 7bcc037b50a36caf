"""The built-in agents, one file or folder each."""
