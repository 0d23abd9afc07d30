"""One module for each suite: `long_chains.py` is `./dev bench long-chains`.

The first line of a module's docstring is its entry in `./dev bench list`. The module defines
`add_arguments(parser)`, and `run(arguments)`, which returns the exit code.
"""
