"""Matches, LBR, the attack, exact best responses and tournaments."""
