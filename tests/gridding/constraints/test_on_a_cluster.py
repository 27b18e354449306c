"""Other machines give the same maps."""

import numpy as np
import pytest
import xarray as xr

from tests.support import raster, run, table

distributed = pytest.importorskip("distributed")


@pytest.mark.slow
def test_each_constraint_gives_what_it_does_locally():
    x, y, a = np.random.default_rng(0).uniform(1, 39, (3, 30))
    table(x=x, y=y, a=a, b=100 - a, v=["<10" if each < 10 else each for each in a])
    raster("b.tif", np.where(np.arange(40) < 30, np.arange(40.0), np.nan) * np.ones((40, 1)), north=40)
    kinds = "v --log --below-limit censored", "a --value b --ordered", "a --value b --sum 100", "a --background b.tif"
    with distributed.LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster:
        for flags in kinds:
            command = f"interpolate points.csv --res 1 --std --value {flags}"
            run(command, "-o remote.nc --scheduler", cluster.scheduler_address)
            run(command, "-o local.nc")
            xr.testing.assert_equal(xr.load_dataset("remote.nc"), xr.load_dataset("local.nc"))
