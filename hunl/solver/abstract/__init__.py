"""Games with hands in buckets, and Monte Carlo CFR on them."""
