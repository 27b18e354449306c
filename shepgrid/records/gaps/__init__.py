"""Filling the gaps in a record. `completion` composes the rest, whose arrays have a row a step and a column a station.

Each station has a `relation` to its `neighbours`, and the `persistence` of its errors carries into a gap. `maps` gives
each step's own estimate, and `blending` its share. `limits` keeps the bounds and constraints, and `bridging` crosses
the steps at which nobody reported.
"""
