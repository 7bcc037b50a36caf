"""The local best response (Lisý and Bowling, 2017), and its settings."""
