"""The guide's Makefile runs, and the days' grids stack though other stations report on each."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
import rasterio

from tests.support import run, table

GUIDE = Path(__file__).parents[1] / "docs/guide/scripts.md"
DAYS = "2020-02-09", "2020-02-10"


@pytest.mark.skipif(shutil.which("make") is None, reason="needs make")
def test_the_days_stack():
    Path("Makefile").write_text(re.search(r"```make\n(.*?)```", GUIDE.read_text(), re.S)[1])
    table("stations.csv", id=list("abcdef"), lon=[7, 8, 7.5, 13, 14, 13.2], lat=[48, 48.5, 50, 52, 53, 54])
    table("daily.csv", id=list("abcdef"), date=sorted(DAYS * 3), rain=[1, 2, 3, 11, 12, 13])
    # Make only says what it would run, which saves starting Python for each day.
    make = ["make", "--dry-run", *(f"{day}.tif" for day in DAYS)]
    commands = subprocess.check_output(make, text=True, env={"PATH": os.environ["PATH"]}).splitlines()
    grids = set()
    for command, day, highest in zip(commands, DAYS, (3, 13), strict=True):
        run(command.removeprefix("shepgrid "))
        with rasterio.open(f"{day}.tif") as found:
            grids.add((found.transform, found.shape, found.crs))
            assert found.read().max() == pytest.approx(highest, abs=1)
    assert len(grids) == 1
