"""Two-stage programs: a first stage (the design) that is fixed, and a recourse (the plan) that adapts."""
