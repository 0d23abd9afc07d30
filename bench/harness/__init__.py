"""What the suites share: running our executables, finding problems, and printing tables."""
