"""`self-taught`: a network that learns by self-play alone, and plays without search."""
