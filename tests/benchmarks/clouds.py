"""Point clouds, with and without --bin, beside GMT: `python -m tests.benchmarks.clouds`."""

import argparse
import tempfile

import laspy
import numpy as np
from pyproj import CRS

from tests.benchmarks.speed import UTM, ours, report
from tests.benchmarks.timing import installed, measure

WEST, SOUTH = 512_000, 5_403_000
_CHUNK = 500_000


def terrain(x, y):
    """Hills, a valley and hummocks, for metres from the cloud's corner."""
    hills = 40 * np.sin(x / 170) * np.cos(y / 230) + 6 * np.sin((x + 2 * y) / 61)
    return (
        420 + 0.03 * x + hills - 12 * np.exp(-(((y - 0.6 * x - 200) / 35) ** 2)) + 0.4 * np.sin(x / 4) * np.sin(y / 5)
    )


def write_cloud(folder, count, side, name="cloud"):
    """The same points as CSV and LAZ: in no order, to the millimetre, with 3 cm of noise, on `side` metres square."""
    random = np.random.default_rng(count)
    header = laspy.LasHeader(point_format=6, version="1.4")
    header.scales, header.offsets = [0.001] * 3, [WEST, SOUTH, 0]
    header.add_crs(CRS(UTM))
    with open(f"{folder}/{name}.csv", "w") as text, laspy.open(f"{folder}/{name}.laz", "w", header=header) as cloud:  # noqa: PTH123
        text.write("x,y,z\n")
        for start in range(0, count, _CHUNK):
            size = min(_CHUNK, count - start)
            x, y = random.integers(0, 1000 * side, (2, size)) / 1000
            rows = np.column_stack([WEST + x, SOUTH + y, terrain(x, y) + random.normal(0, 0.03, size)]).round(3)
            text.write("%.3f,%.3f,%.3f\n" * size % tuple(rows.ravel().tolist()))
            points = laspy.ScaleAwarePointRecord.zeros(size, header=header)
            points.x, points.y, points.z = rows.T
            points.classification[:] = 2
            cloud.write_points(points)


def on_cloud(side, flags="", name="cloud", suffix="csv"):
    """`ours`, with its grid moved to the cloud's corner."""
    command = ours(side, f"--src-crs {UTM} {flags}", name, side).replace(f"{name}.csv", f"{name}.{suffix}")
    return command.replace(f"--extent 0 0 {side} {side}", f"--extent {WEST} {SOUTH} {WEST + side} {SOUTH + side}")


def binned(folder, rounds, count, side):
    commands = {"shepgrid": on_cloud(side, "--bin 1"), "from LAZ": on_cloud(side, "--bin 1", suffix="laz")}
    if installed("gmt"):
        grid = f"-R{WEST}/{WEST + side}/{SOUTH}/{SOUTH + side} -I1 -r"
        commands["GMT blockmean and surface"] = (
            f"gmt blockmean cloud.csv -h1 {grid} | gmt surface {grid} -T0.25 -Ggmt.nc --IO_NC4_DEFLATION_LEVEL=0"
        )
    report(f"{count:,} points, --bin 1, {side}² cells", commands, folder, rounds)


def unbinned(folder, rounds, count, side):
    write_cloud(folder, count // 10, side, "tenth")
    commands = {f"{count // 10:,} points": on_cloud(side, name="tenth"), f"{count:,} points": on_cloud(side)}
    report(f"Without --bin, {side}² cells", commands, folder, 1)


WORK = {work.__name__: work for work in (binned, unbinned)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", nargs="*", help=f"any of {', '.join(WORK)}; both by default")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--side", type=int, default=1000, help="in metres and in cells, with ten points to each")
    arguments = parser.parse_args()
    count = 10 * arguments.side**2
    print("| Work | Program | Seconds | Ratio to the first | Peak MB |\n| --- | --- | --: | --: | --: |")
    with tempfile.TemporaryDirectory() as folder:
        write_cloud(folder, 100_000, 100)
        measure(on_cloud(100), folder)  # compiles what is not cached
        write_cloud(folder, count, arguments.side)
        for name in arguments.work or WORK:
            WORK[name](folder, arguments.rounds, count, arguments.side)


if __name__ == "__main__":
    main()
