"""DeepStack (Moravčík et al., 2017): continual re-solving over counterfactual value networks."""
