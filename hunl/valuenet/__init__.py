"""The counterfactual value networks, for all who use them."""
