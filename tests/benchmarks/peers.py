"""Other ways to estimate a field, each as its library has it by default."""

import warnings

import numpy as np
from pykrige.ok import OrdinaryKriging
from pykrige.uk import UniversalKriging
from scipy.interpolate import RBFInterpolator
from scipy.spatial import KDTree

VARIOGRAM = {"variogram_model": "spherical", "nlags": 15, "weight": True}


def kriging(points, values, targets):
    if not np.ptp(values):
        return np.full(len(targets), values[0])
    with warnings.catch_warnings(action="ignore"):
        return np.asarray(OrdinaryKriging(*points.T, values, **VARIOGRAM).execute("points", *targets.T)[0])


def kriging_with_drift(points, values, targets, on_residuals=False):
    """The third coordinate is the external drift. PyKrige fits its variogram to the raw values, unless given one."""
    settings = dict(VARIOGRAM)
    if on_residuals:
        residuals = values - np.polyval(np.polyfit(points[:, 2], values, 1), points[:, 2])
        fitted = OrdinaryKriging(*points[:, :2].T, residuals, **VARIOGRAM).variogram_model_parameters
        settings["variogram_parameters"] = dict(zip(("psill", "range", "nugget"), fitted, strict=True))
    model = UniversalKriging(
        *points[:, :2].T, values, drift_terms=["specified"], specified_drift=[points[:, 2]], **settings
    )
    return np.asarray(model.execute("points", *targets[:, :2].T, specified_drift_arrays=[targets[:, 2]])[0])


def inverse_distance(points, values, targets):
    distances, nearest = KDTree(points).query(targets, min(12, len(points)))
    weights = 1 / np.maximum(distances, 1e-12) ** 2
    return (weights * values[nearest]).sum(axis=1) / weights.sum(axis=1)


def thin_plate(points, values, targets):
    return RBFInterpolator(points, values, kernel="thin_plate_spline")(targets)
