"""Matches, LBR runs, tournaments, variance reduction and reports."""
