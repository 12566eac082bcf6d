"""Many solves that survive a crash: sweeps, and studies of cases, treatments and methods."""
