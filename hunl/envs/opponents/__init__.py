"""The opponents of the Gymnasium environments, at one table and at many."""
