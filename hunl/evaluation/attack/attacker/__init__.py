"""The attacker: a depth-limited best response to a target whose policy it can ask."""
