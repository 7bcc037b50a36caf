"""Looking at how an agent plays."""
