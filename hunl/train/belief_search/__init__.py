"""Training the value networks on `belief-search`'s own play."""
