"""Training DeepStack's value networks: situations, solving, fitting and export."""
