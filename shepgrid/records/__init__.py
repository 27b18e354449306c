"""What looks along a series, station by station. Each step's map depends on that step alone, and needs none of it.

A `record` holds the readings by step and station.
"""
