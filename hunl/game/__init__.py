"""Cards, rules, public states, hand evaluation, equity, observations and hand histories."""
