"""Case studies for Tricycle, written in Pyomo. Run one with `python -m studies NAME`.

They follow W. Wan, Advances in Newton-based Barrier Methods for Nonlinear Programming, Carnegie
Mellon University, 2017, which the modules call "the thesis".
"""
