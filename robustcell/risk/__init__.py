"""Judge a design by Monte Carlo simulation: how often it fails, and what it costs."""
