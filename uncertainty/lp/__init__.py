"""Deterministic programs as arrays, and the protocol by which a solver is handed one."""
