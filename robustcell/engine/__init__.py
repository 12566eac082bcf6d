"""Minimise one goal under one treatment: heuristics, bounds, large neighbourhood search and the MILP."""
