"""The blueprint: a strategy over buckets of hands and a menu of bets."""
