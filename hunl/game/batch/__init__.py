"""The compiled twin of the rules, for thousands of hands at once."""
