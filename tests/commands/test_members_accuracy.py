"""Members and the errors of means, against radar fields, exact Gaussian answers and held-out stations."""

from math import inf

import pytest

from tests.benchmarks import ensembles as measured
from tests.benchmarks.claims import Shortfall, hold
from tests.support import field_data

pytestmark = pytest.mark.slow

CRPS = "CRPS over block kriging's"
BASIN_SHORTFALLS = {(40, 96): {CRPS: Shortfall(0.751, 0.78)}, (150, 96): {CRPS: Shortfall(0.81, 0.84)}}
GAUSSIAN_SHORTFALLS = {
    "exponential, range 20": {"Lag 1": Shortfall(1.19, 1.25)},
    "exponential, range 6": {"Lag 1": Shortfall(1.378, 1.45)},
    "Gaussian, range 15": {"Block of 10": Shortfall(1.785, 1.9), "Block of 40": Shortfall(2.96, 3.1)},
    "exponential with a nugget": {"Lag 3": Shortfall(1.233, 1.28), "Lag 10": Shortfall(1.165, 1.21)},
    "Matérn with a nugget": {"Lag 3": Shortfall(1.222, 1.27), "Lag 10": Shortfall(1.214, 1.26)},
}


@pytest.mark.parametrize("side", [8, 32, 96])
@pytest.mark.parametrize("gauges", [40, 150])
def test_a_basins_mean_is_better_known_than_by_block_kriging(gauges, side):
    figures = measured.basins(measured.radar_hours(field_data("")), gauges, side, ".")
    claims = {CRPS: (0, 0.75), "90% interval holds": (0.85, 0.96), "In the wettest fifth": (0.8, inf)}
    hold(figures, claims, BASIN_SHORTFALLS.get((gauges, side), {}))


@pytest.mark.parametrize("name", measured.COVARIANCES)
def test_members_are_as_rough_as_a_gaussian_field(name):
    figures = measured.gaussian(name, ".")
    hold(figures, dict.fromkeys(figures, (0.85, 1.15)), GAUSSIAN_SHORTFALLS.get(name, {}))


@pytest.mark.parametrize("quantity", ["tmin", "tmax"])
def test_a_months_mean_has_an_honest_spread(quantity):
    assert measured.monthly_means(field_data(""), quantity)["90% interval holds"] >= 0.8
