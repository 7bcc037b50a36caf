"""What the agents that solve as they play share."""
