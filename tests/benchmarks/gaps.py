"""How well `fill` recovers readings that were taken out of real records: `python -m tests.benchmarks.gaps`."""

import argparse
import logging
import os
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import shepgrid

RAIN = {"positive": True}
TEMPERATURE = {"z": "elev_m"}


class Case(NamedTuple):
    network: str
    file: str
    keywords: dict
    years: tuple[str, str] | None = None
    value: str | None = None
    """In a file with a row for each reading."""

    def __str__(self):
        return f"`{self.network}`, {self.value or self.file.removesuffix('.csv')}"

    def read(self):
        """The stations, and their readings with a column for each."""
        folder = Path(os.environ["SHEPGRID_FIELD_DATA"], self.network)
        stations = pd.read_csv(folder / "stations.csv", dtype={"id": str}, keep_default_na=False).set_index("id")
        if self.value is None:
            readings = pd.read_csv(folder / self.file, index_col=0)
        else:
            rows = pd.read_csv(folder / self.file, dtype={"id": str})
            readings = rows.pivot_table(self.value, "date", "id")
        readings.index = pd.to_datetime(readings.index)
        readings = readings if self.years is None else readings.loc[slice(*self.years)]
        return stations, readings.dropna(axis=1, how="all").rename_axis(index="date", columns="id")


DEVELOPED_ON = [
    Case("temp_trentino", "tmin_c.csv", TEMPERATURE),
    Case("temp_trentino", "tmax_c.csv", TEMPERATURE),
    Case("monthly_colorado", "tmin_c.csv", TEMPERATURE),
    Case("monthly_colorado", "tmax_c.csv", TEMPERATURE),
    Case("monthly_colorado", "rain_mm.csv", RAIN),
    Case("rain_colorado", "daily_mm.csv", RAIN, ("2010", "2019")),
]
ONE_YEAR = [Case("rain_australia", "daily_mm.csv", RAIN)]
UNSEEN = [
    Case("rain_catalonia", "temperature.csv", TEMPERATURE, value="tmin_c"),
    Case("rain_catalonia", "temperature.csv", TEMPERATURE, value="tmax_c"),
    Case("rain_catalonia", "humidity_pct.csv", {"lower": 0, "upper": 100, **TEMPERATURE}, value="MeanRelativeHumidity"),
    Case("rain_catalonia", "daily_mm.csv", RAIN),
    Case("rain_emilia", "daily_mm.csv", RAIN),
    Case("radar_openmrg", "hourly_mm.csv", RAIN),
]


def a_fifth(readings):
    """One stretch of each station's steps, which may run over the end and on from the start."""
    starts = np.random.default_rng(0).integers(len(readings), size=readings.shape[1])
    return (np.arange(len(readings))[:, None] - starts) % len(readings) < len(readings) // 5


def closings(readings):
    """The second half of a third of the stations that report for most of both halves."""
    is_late = np.arange(len(readings)) >= len(readings) // 2
    lasting = np.flatnonzero((readings[is_late].notna().mean() > 0.8) & (readings[~is_late].notna().mean() > 0.8))
    closed = np.random.default_rng(0).permutation(lasting)[: readings.shape[1] // 3]
    return is_late[:, None] & np.isin(np.arange(readings.shape[1]), closed)


def rows_of(readings, stations):
    rows = readings.stack().dropna().rename("value").reset_index()
    return rows.join(stations[[name for name in ("lon", "lat", "elev_m") if name in stations]], on="id")


def filled(case, stations, known):
    rows = shepgrid.fill(rows_of(known, stations), value="value", **case.keywords)
    return rows.pivot_table("value", "date", "id").reindex_like(known).to_numpy()


def mapped(case, stations, known, lost):
    targets = rows_of(lost, stations).drop(columns="value")
    rows = shepgrid.sample(rows_of(known, stations), targets, value="value", **case.keywords)
    return rows.pivot_table("estimate", "date", "id").reindex_like(known).to_numpy()


def misses(case, hide):
    """The readings, and what `fill` and the map miss the hidden ones by. These are NaN elsewhere."""
    stations, readings = case.read()
    is_hidden = hide(readings)
    known, lost = readings.mask(is_hidden), readings.where(is_hidden)
    by_fill = filled(case, stations, known) - lost.to_numpy()
    by_map = mapped(case, stations, known, lost) - lost.to_numpy()
    return readings.to_numpy(), by_fill + 0 * by_map, by_map + 0 * by_fill


def size(errors):
    return np.sqrt(np.nanmean(np.square(errors)))


def shift(readings, errors):
    """Of the long-term means, at the stations that lost readings."""
    closed = ~np.isnan(errors).all(axis=0)
    return size(np.nansum(errors[:, closed], axis=0) / np.isfinite(readings[:, closed]).sum(axis=0))


def table(title, cases):
    print(f"\n| {title} | RMSE | The map's | Ratio | Filled total | Shift after closings, over the map's |")
    print("| --- | --: | --: | --: | --: | --: |")
    ratios = {}
    for case in cases:
        readings, by_fill, by_map = misses(case, a_fifth)
        ratio = size(by_fill) / size(by_map)
        ratios.setdefault(case.network, []).append(np.log(ratio))
        total = f"{np.nansum(by_fill) / readings[~np.isnan(by_fill)].sum():+.1%}" if case.keywords is RAIN else ""
        _, *closed = misses(case, closings)
        shifts = shift(readings, closed[0]) / shift(readings, closed[1])
        print(
            f"| {case} | {size(by_fill):.3g} | {size(by_map):.3g} | {ratio:.3f} | {total} | {shifts:.2f} |", flush=True
        )
    mean = np.exp(np.mean([np.mean(each) for each in ratios.values()]))
    print(f"| Geometric mean of the networks | | | {mean:.3f} | | |")


def main():
    groups = {"developed": DEVELOPED_ON, "year": ONE_YEAR, "unseen": UNSEEN}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=list(groups))
    only = parser.parse_args().only
    logging.getLogger("shepgrid").setLevel(logging.ERROR)
    for title, cases in groups.items():
        if only in (None, title):
            table(title.title(), cases)


if __name__ == "__main__":
    main()
