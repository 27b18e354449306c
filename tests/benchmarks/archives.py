"""A file for each station, beside the same rows in one file: `python -m tests.benchmarks.archives`."""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from tests.benchmarks.speed import report
from tests.benchmarks.timing import SHEPGRID


def write_archive(folder, stations, days):
    """Daily rain, as one file, as files that have an id column, and as files that are only named for their id."""
    random = np.random.default_rng(0)
    dates = np.datetime_as_string(np.datetime64("2010-01-01") + np.arange(days)).tolist()
    places = [f"S{number:05},{x:.4f},{y:.4f}\n" for number, (x, y) in enumerate(random.uniform(0, 9, (stations, 2)))]
    (folder / "stations.csv").write_text("".join(["id,lon,lat\n", *places]))
    for name in ("with_ids", "named"):
        (folder / name).mkdir()
    with (folder / "whole.csv").open("w") as whole:
        whole.write("id,date,rain_mm\n")
        for id in (place.partition(",")[0] for place in places):
            rain = random.gamma(0.6, 8, days) * (random.random(days) < 0.3)
            rows = [f"{date},{amount:.1f}\n" for date, amount in zip(dates, rain.tolist(), strict=True)]
            text = "".join(f"{id},{row}" for row in rows)
            whole.write(text)
            (folder / "with_ids" / f"rain_{id}.csv").write_text(f"Daily rain at {id}\nid,date,rain_mm\n{text}")
            (folder / "named" / f"rain_{id}.csv").write_text("".join(["date,rain_mm\n", *rows]))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    rounds = parser.parse_args().rounds
    sources = {"One file": "whole.csv", "2,000 files with ids": "with_ids", "2,000 files named for them": "named"}
    commands = {name: f"{SHEPGRID} info {source} --stations stations.csv" for name, source in sources.items()}
    print("| Work | Program | Seconds | Ratio to the first | Peak MB |\n| --- | --- | --: | --: | --: |")
    with tempfile.TemporaryDirectory() as folder:
        write_archive(Path(folder), 2000, 3652)
        report("Reading 2,000 stations over ten years", commands, folder, rounds)


if __name__ == "__main__":
    main()
