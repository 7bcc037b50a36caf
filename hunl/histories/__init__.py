"""Hand histories: ACPC logs and `.game` files, PHH files, and replaying them under our rules."""
