"""Several objectives at once: Pareto fronts, and the compromise among them."""
