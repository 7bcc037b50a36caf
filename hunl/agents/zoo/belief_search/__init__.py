"""`belief-search`, our own agent: one solve for each street, over both players' ranges."""
