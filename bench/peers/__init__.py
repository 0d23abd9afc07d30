"""Other people's solvers, and how each is tuned and timed."""
