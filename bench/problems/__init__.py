"""Models of the kinds that users bring, written to check that a gain in speed is general.

They are written in the ways that users write them, most with Pyomo.DAE, and have no stage labels.
Their data is seeded and stands for no real plant.
"""
