"""The solving attack: the attacker, and the leaks that it finds."""
