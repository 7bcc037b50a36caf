"""Play against an opponent that is not an `Agent`: a person, a bot at an ACPC dealer or Slumbot."""
