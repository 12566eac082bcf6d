"""The report's charts. Each takes an answer and optional matplotlib Axes, and returns the Axes."""
