"""Static robust optimisation: one solution that holds for every outcome in a set."""
