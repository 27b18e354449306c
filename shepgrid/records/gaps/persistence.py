"""A station that has been warmer than its relation says will be so for a while yet."""

import numpy as np

from shepgrid.arrays import Floats

_LAGS = np.array([1, 2, 3, 5, 8, 13, 21, 34])
_DECAYS = np.exp(-1 / np.geomspace(0.7, 100, 16))
_FEWEST_PAIRS = 10
_MOST_SHARED = 0.99


def carried(residuals: Floats) -> Floats:
    """The residuals kriged along time, as a first-order autoregression plus noise. NaN marks the unknown ones."""
    from scipy.linalg import solveh_banded

    is_known = ~np.isnan(residuals)
    known = np.where(is_known, residuals, 0.0)
    variance = known @ known / is_known.sum()
    pairs = np.array([np.count_nonzero(is_known[lag:] & is_known[:-lag]) for lag in _LAGS])
    lags, pairs = _LAGS[pairs >= _FEWEST_PAIRS], pairs[pairs >= _FEWEST_PAIRS]
    if not len(lags) or not variance:
        return np.zeros(len(residuals))
    correlations = np.array([known[lag:] @ known[:-lag] for lag in lags]) / (pairs * variance)
    curves = _DECAYS[:, None] ** lags
    shares = np.clip((curves / lags) @ correlations / (curves**2 / lags).sum(axis=1), 0.0, _MOST_SHARED)
    best = np.argmin((np.square(shares[:, None] * curves - correlations) / lags).sum(axis=1))
    decay, share = _DECAYS[best], shares[best]
    if share * decay ** lags[0] < 1 / np.sqrt(pairs[0]):  # within one standard error of no correlation
        return np.zeros(len(residuals))
    # The precision of an autoregression is tridiagonal (Rue and Held 2005).
    stiffness = (1 - share) / (share * (1 - decay**2))
    diagonal = np.full(len(residuals), stiffness * (1 + decay**2))
    diagonal[[0, -1]] = stiffness
    bands = np.array([np.full(len(residuals), -stiffness * decay), diagonal + is_known])
    return np.asarray(solveh_banded(bands, known))
