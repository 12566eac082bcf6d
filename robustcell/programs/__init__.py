"""Linear programs that others have written: MPS, LP and SMPS files, and gurobipy models."""
