"""Leaf models: what a depth-limited solve takes the rest of the hand to be worth."""
