"""Training the value networks, for `deepstack` and `belief-search`."""
