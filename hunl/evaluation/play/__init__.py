"""Playing duplicate pairs of hands between two entrants, in batches."""
