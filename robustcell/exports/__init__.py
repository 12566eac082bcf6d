"""A plant's exports: what kind each file is, which column has which role, and its rows as numbers."""
