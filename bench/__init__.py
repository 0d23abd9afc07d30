"""Benchmarks and long checks. Run them with ./dev bench SUITE."""
