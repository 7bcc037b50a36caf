"""The commands that play a match as it happens: in the terminal, or against a server."""
