"""The notice that suggests --bin."""

import pytest

from tests.gridding.binning.truth import cloud
from tests.support import run


@pytest.mark.parametrize(
    ("flags", "notice"),
    [
        ("--extent 0 0 20 20 --res 2", "about 10 points to a cell. --bin 2 would"),
        ("--extent 0 0 20 20 --res 2 --src-crs EPSG:4326", "--bin 2deg would"),
        ("--extent 0 0 20 20 --res 1", None),
        ("--extent 0 0 4 4 --res 1", None),  # most of the points are not on the grid
        ("--extent 0 0 20 20 --res 2 --bin 0.01", None),
        ("--extent 0 0 20 20 --res 2 --duplicates median", None),
    ],
)
def test_crowded_cells(flags, notice, monkeypatch):
    monkeypatch.setattr("shepgrid.gridding.crowding._MANY", 900)
    cloud(1000, west=0, south=0).to_csv("cloud.csv", index=False)
    notices = run("interpolate cloud.csv --method mqs -o out.tif", flags).stderr
    assert notice in notices if notice else "to a cell" not in notices


def test_few_points_need_no_bins():
    cloud(1000).to_csv("cloud.csv", index=False)
    assert "--bin" not in run("interpolate cloud.csv --method mqs --res 5 -o out.tif").stderr
