"""The explorer: pages that are rendered here, and served on loopback."""
