"""Minimise one goal under one treatment: search, bounds, exact re-solves and the MILP."""

alone_in_process = False  # set by the command line, where no code of a user shares the libraries
