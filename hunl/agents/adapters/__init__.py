"""Making an agent of a network or a bot, and the guard that checks every agent's answers."""
