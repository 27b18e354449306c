"""Members: equally likely fields.

A member reads each place's own predictive distribution at a rank that varies smoothly over the map, which is
probability field simulation (Srivastava 1992). So it agrees with the percentiles, passes through the data and keeps the
bounds, and needs no kriging of its own. `texture` says how rough the ranks are, `noise` draws them as a function of
position, and `ensemble` ties them to a run's map, seed and steps.
"""
