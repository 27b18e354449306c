"""The guide's Makefile leads from the sample to a grid for each month, and then makes only what is missing."""

import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest

from tests.support import ROOT, SAMPLES, cells, run


def make():
    """Make only says what it would run, which saves starting Python for each command."""
    lines = subprocess.check_output(["make", "--dry-run"], text=True, env={"PATH": os.environ["PATH"]}).splitlines()
    commands = [shlex.split(line)[1:] for line in lines]
    for words in commands:
        run(*words)
    return [words[0] for words in commands]


@pytest.mark.skipif(shutil.which("make") is None, reason="needs make")
def test_from_the_archive_to_the_grids():
    Path("sample_data").symlink_to(SAMPLES)
    Path("Makefile").write_text(re.search(r"```make\n(.*?)```", (ROOT / "docs/guide/archive.md").read_text(), re.S)[1])
    assert make() == ["check", "fill", "interpolate"]
    complete = pd.read_csv("complete.csv", dtype={"id": str})
    assert set(complete.groupby("id").size()) == {12}
    assert set(complete.filled) == {0, 1}
    grids = sorted(Path("grids").glob("*.asc"))
    assert [path.name for path in grids] == [f"rain_1989-{month:02}-01.asc" for month in range(1, 13)]
    for path in grids:
        assert cells(path).shape == cells(SAMPLES / "elevation.tif").shape
        assert cells(path).min() >= 0

    july, january = grids[6].read_bytes(), grids[0].stat().st_ino
    grids[6].unlink()
    assert make() == ["interpolate"]
    assert (grids[6].read_bytes(), grids[0].stat().st_ino) == (july, january)
