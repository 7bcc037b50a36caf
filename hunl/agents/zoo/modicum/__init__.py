"""Modicum (Brown, Sandholm and Amos, 2018): depth-limited solving over a blueprint."""
