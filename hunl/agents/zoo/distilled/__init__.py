"""`distilled`, our own agent: a searching agent's play in one network call."""
