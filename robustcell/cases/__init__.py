"""A case, and the ways to load, check, convert and generate one."""
