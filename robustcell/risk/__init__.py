"""How often a design fails, and the cheapest design that fails rarely enough."""
