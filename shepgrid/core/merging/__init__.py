"""The default method with covariates: value = drift + scale * residual, and only the residual is kriged.

`calibration` chooses the drift by the `slopes` that best explain the `surprises` of cross-validation, among the
covariates that pass `screening`, and in a series by the `pool` of the other steps too. `surface` fits with it, and does
without a covariate where that has a void.
"""
