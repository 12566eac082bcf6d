"""Distributionally robust optimisation over a Wasserstein ball (Mohajerin Esfahani and Kuhn 2018)."""
