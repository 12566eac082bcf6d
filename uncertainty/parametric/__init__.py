"""A Pyomo model read once, so that its matrix in any outcome is quick to make."""
