"""The real command, stopped, starved and raced."""

import os
import resource
import shlex
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

from tests.support import (
    COMMAND,
    SAMPLES,
    STATIONS,
    cells,
    error,
    lattice,
    other_program,
    process,
    raster,
    run,
    table,
    words,
)

MONTHS = SAMPLES / "monthly_rain_1989.csv"


@pytest.fixture(autouse=True)
def _compiled():
    run("sample", STATIONS, "--at", STATIONS)


def files():
    return sorted(path.name for path in Path().iterdir())


def started(*parts, **settings):
    """A run that has begun to write."""
    child = subprocess.Popen([*COMMAND, *words(parts), "-q"], stderr=subprocess.PIPE, **settings)
    while child.poll() is None and not list(Path().glob(".*/*")):
        time.sleep(0.02)
    time.sleep(0.3)
    return child


def long_work(kind):
    if kind == "kernel":  # each tile takes many seconds
        x, y = np.random.default_rng(0).random((2, 200_000))
        return table(x=x, y=y, v=x), "--method shepard --size 999 999 --threads 1 -o out.tif"
    return {"tiles": (STATIONS, "--res 0.0002 -o out.tif"), "cog": (STATIONS, "--res 0.0002 --cog -o out.tif")}.get(
        kind, (MONTHS, "--res 0.001 -o out.nc")
    )


@pytest.mark.parametrize(
    ("kind", "number"),
    [("tiles", signal.SIGINT), ("cog", signal.SIGTERM), ("series", signal.SIGTERM), ("kernel", signal.SIGINT)],
)
def test_a_signal_ends_the_run_and_keeps_the_older_output(kind, number):
    work = long_work(kind)
    older = Path(work[1].split()[-1])
    older.write_text("older")
    before = files()
    with started("interpolate", *work) as child:
        time.sleep(2 * (kind == "kernel"))
        child.send_signal(number)
        assert child.wait(timeout=5) == -number
        assert not child.stderr.read()
    assert (files(), older.read_text()) == (before, "older")


def test_a_signal_removes_what_was_unpacked():
    with started("info -", stdin=subprocess.PIPE, env=os.environ | {"TMPDIR": str(Path.cwd())}) as child:
        child.terminate()
        child.wait(timeout=5)
    assert not files()


def test_after_a_kill_nothing_has_the_outputs_name():
    with started("interpolate", *long_work("tiles")) as child:
        child.kill()
    assert not list(Path().rglob("*.tif"))


@pytest.mark.parametrize(
    "command",
    [
        "interpolate -o out.tif",
        "interpolate --cog -o out.tif",
        "interpolate -o out.nc",
        f"sample --at {STATIONS.name} -o out.csv",
    ],
)
def test_a_full_disk_keeps_the_older_output(command):
    Path(STATIONS.name).symlink_to(STATIONS)
    older = Path(command.split()[-1])
    older.write_text("older")
    result = process(
        command, STATIONS, "-q", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))
    )
    assert result.returncode == 1
    assert f"Cannot write {older}" in result.stderr
    assert (files(), older.read_text()) == ([older.name, STATIONS.name], "older")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
def test_a_write_error_on_standard_output_is_reported():
    with Path("/dev/full").open("w") as full:
        result = subprocess.run(
            [*COMMAND, "sample", STATIONS, "--at", STATIONS, "-q"], stdout=full, stderr=subprocess.PIPE
        )
    assert (result.returncode, result.stderr.count(b"\n")) == (1, 1)


def test_a_closed_pipe_is_silent():
    command = shlex.join([*COMMAND, "interpolate", str(SAMPLES / "flue_gas.csv"), "-q", "--size", "100000", "-o", "-"])
    result = subprocess.run(f"{command} | head -1", shell=True, capture_output=True, text=True)
    assert (result.stdout, result.stderr) == ("time_min,oxygen_pct\n", "")


def test_two_runs_to_one_output_leave_one_whole_file():
    commands = [words(["interpolate", MONTHS, f"-q --res 0.005 --date 1989-{month}"]) for month in ("01", "07")]
    children = [subprocess.Popen([*COMMAND, *command, "-o", "out.tif"]) for command in commands]
    assert [child.wait() for child in children] == [0, 0]
    assert files() == ["out.tif"]
    for number, command in enumerate(commands):
        run(*map(Path, command), f"-o {number}.tif")
    assert any(np.array_equal(cells("out.tif"), cells(f"{number}.tif")) for number in (0, 1))


def test_make_runs_many_dates_at_once():
    recipe = shlex.join([*COMMAND, "interpolate", str(MONTHS), "--positive", "--res", "0.1"])
    Path("Makefile").write_text(
        f"all: 1989-01.tif 1989-02.tif 1989-03.tif 1989-04.tif\n%.tif:\n\t{recipe} --date $* -o $@\n"
    )
    other_program("make -j4")
    run("interpolate", MONTHS, "--positive --res 0.1 -o year.tif")
    for month in range(1, 5):
        np.testing.assert_array_equal(cells(f"1989-0{month}.tif"), cells("year.tif", month))


@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize("flag", ["--lower", "--dem", "--like", "--mask"])
def test_an_output_is_never_an_input_under_any_name(link, flag):
    x, y, plane = lattice()
    link(raster("input.tif", np.full((4, 4), -1.0)), "other.tif")
    link(table(x=x, y=y, v=plane), "other.csv")
    assert "is the input" in error("interpolate points.csv", flag, "input.tif -o other.tif", code=2)
    assert "is the input" in error("sample points.csv --at points.csv -o other.csv", code=2)


def test_an_output_is_never_the_file_on_standard_input():
    x, y, plane = lattice()
    before = table(x=x + 5 * y, v=plane).read_bytes()
    with Path("points.csv").open() as stream:
        assert process("interpolate - -o points.csv", stdin=stream).returncode == 2
    assert Path("points.csv").read_bytes() == before
