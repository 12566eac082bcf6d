"""Minimise one goal under one treatment: search, bounds, exact re-solves and the MILP."""
