"""Play against an opponent that is not an `Agent`: a person, a bot at a dealer or a service."""
