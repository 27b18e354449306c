"""The mathematics: arrays in, arrays out. Nothing here knows of files or of map projections."""
