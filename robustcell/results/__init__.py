"""The result of a solve, and how every kind of answer is saved."""
