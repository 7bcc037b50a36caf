"""Rules, public states, bets and observations."""
