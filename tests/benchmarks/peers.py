"""Other ways to estimate a field, each as its library has it by default."""

import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np
import xarray as xr
from pykrige.ok import OrdinaryKriging
from pykrige.uk import UniversalKriging
from scipy.interpolate import RBFInterpolator, RegularGridInterpolator, griddata
from scipy.spatial import KDTree

VARIOGRAM = {"variogram_model": "spherical", "nlags": 15, "weight": True}


def kriging(points, values, targets):
    return kriging_with_variance(points, values, targets)[0]


def kriging_with_variance(points, values, targets):
    if not np.ptp(values):
        return np.full(len(targets), values[0]), np.zeros(len(targets))
    with warnings.catch_warnings(action="ignore"):
        return np.asarray(OrdinaryKriging(*points.T, values, **VARIOGRAM).execute("points", *targets.T))


def kriging_with_drift(points, values, targets, on_residuals=False):
    """Columns after x and y are external drifts. PyKrige fits its variogram to the raw values, unless given one."""
    settings = dict(VARIOGRAM)
    if on_residuals:
        terms = np.column_stack([np.ones(len(points)), points[:, 2:]])
        residuals = values - terms @ np.linalg.lstsq(terms, values, rcond=None)[0]
        fitted = OrdinaryKriging(*points[:, :2].T, residuals, **VARIOGRAM).variogram_model_parameters
        settings["variogram_parameters"] = dict(zip(("psill", "range", "nugget"), fitted, strict=True))
    model = UniversalKriging(
        *points[:, :2].T, values, drift_terms=["specified"], specified_drift=list(points[:, 2:].T), **settings
    )
    return np.asarray(model.execute("points", *targets[:, :2].T, specified_drift_arrays=list(targets[:, 2:].T))[0])


def inverse_distance(points, values, targets):
    distances, nearest = KDTree(points).query(targets, min(12, len(points)))
    weights = 1 / np.maximum(distances, 1e-12) ** 2
    return (weights * values[nearest]).sum(axis=1) / weights.sum(axis=1)


def thin_plate(points, values, targets):
    return RBFInterpolator(points, values, kernel="thin_plate_spline")(targets)


def linear(points, values, targets):
    corner = points.min(axis=0)
    return griddata(points - corner, values, targets - corner)


def gmt_surface(points, values, targets, cell, tension):
    """`blockmean | surface`, read bilinearly."""
    corner = points.min(axis=0)
    # GMT converges best where the numbers of cells have many small factors.
    east, north = np.ceil(np.ptp(points, axis=0) / cell / 16) * 16
    grid = f"-R0/{east:.0f}/0/{north:.0f} -I1"
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "points.xyz"), np.column_stack([(points - corner) / cell, values]))
        command = f"gmt blockmean points.xyz {grid} | gmt surface {grid} -T{tension} -Gsurface.nc"
        subprocess.run(command, shell=True, check=True, cwd=folder, capture_output=True)
        surface = xr.load_dataarray(Path(folder, "surface.nc"))
    read = RegularGridInterpolator(
        (surface.x, surface.y), surface.values.T.astype(float), bounds_error=False, fill_value=None
    )
    return read((targets - corner) / cell)
