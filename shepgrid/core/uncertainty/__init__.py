"""The default method's predictive distribution.

`spread` maps the clues to the error at a place: the kriging `variance`, and how surprising the readings `nearby` were.
`calibration` turns clues into a distribution, in the way that best predicts the readings that `folds` holds out.
`surface` puts them together.
"""
