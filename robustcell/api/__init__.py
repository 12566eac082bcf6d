"""What users call: solve, compare, frontier and the others, built from the engine and the judging."""
