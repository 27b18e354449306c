"""How many planted faults `check` finds in real networks, and how much it flags in them as they are."""

import os
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
from pyproj import CRS

from shepgrid.projection.space import Space
from shepgrid.records.faults.network import find_faults
from shepgrid.records.faults.places import Places

PLANTED = [
    "rain_australia/daily_mm",
    "temp_trentino/tmax_c",
    "rain_colorado/daily_mm",
    "temp_trentino/tmin_c",
    "monthly_colorado/rain_mm",
    "monthly_colorado/tmax_c",
    "rain_catalonia/daily_mm",
    "rain_catalonia/tmax_c",
]
UNTOUCHED = ["rain_catalonia/tmin_c", "rain_emilia/daily_mm", "radar_openmrg/hourly_mm"]
TRIALS = 40
LONGEST = 1100  # steps of a record that faults are planted in
TELLING = 5  # readings of 1 mm or more, without which a fault in rain changes next to nothing


def gathered(values, every):
    totals = np.zeros_like(values)
    for start in range(0, len(values), every):
        totals[min(start + every, len(values)) - 1] = np.nansum(values[start : start + every])
    return totals


COMMON = {
    "stuck": lambda values: np.full_like(values, values[np.abs(values) > 0][:1].sum()),
    "zero": np.zeros_like,
    "x10": lambda values: values * 10,
    "x0.1": lambda values: values / 10,
    "early": lambda values: np.roll(values, -1),
    "late": lambda values: np.roll(values, 1),
}
RAIN = COMMON | {
    "x2.54": lambda values: values * 2.54,
    "+2": lambda values: values + 2,
    "weekly": lambda values: gathered(values, 7),
    "one total": lambda values: gathered(values, len(values)),
}
TEMPERATURE = COMMON | {"+3": lambda values: values + 3, "-5": lambda values: values - 5, "F": lambda c: 1.8 * c + 32}


class Network:
    def __init__(self, name, longest=None):
        path = Path(os.environ["SHEPGRID_FIELD_DATA"], f"{name}.csv")
        if path.exists():
            table = pd.read_csv(path, index_col=0, parse_dates=True).iloc[-(longest or 0) :]
        else:
            rows = pd.read_csv(path.with_name("temperature.csv"), parse_dates=["date"])
            table = rows.pivot(index="date", columns="id", values=path.stem)
        if "colorado/daily" in name:
            table = table.asfreq("D")
        stations = pd.read_csv(path.with_name("stations.csv"), index_col="id").loc[table.columns]
        self.is_rain, self.ids, self.dates = name.endswith("mm"), list(table.columns), table.index
        self.coordinates = stations[["lon", "lat", *["elev_m"] * (not self.is_rain)]].to_numpy(float)
        self.series = np.ascontiguousarray(table.to_numpy(np.float32).T)
        self.years = ((table.index - table.index[0]).days / 365.25).to_numpy()

    def faults(self, series=None, coordinates=None):
        space = Space(CRS(4326), self.coordinates.shape[1])
        places = Places(space.geometry, space.positions(self.coordinates if coordinates is None else coordinates))
        return find_faults(self.series if series is None else series, places, self.ids, self.years).faults

    def flagged(self, faults):
        is_flagged = np.zeros(self.series.shape, bool)
        for fault in faults:
            is_flagged[fault.station, fault.start : fault.stop] = True
        return is_flagged & ~np.isnan(self.series)


def planted_shares(network, seed=0):
    """For each kind, whether each fault was found and whether it was telling. A tenth of the stations have one at once.

    It is found if rows of its station hold half of the change that it made. None is put where a row was already.
    """
    random, before = np.random.default_rng(seed), network.flagged(network.faults())
    changes = (RAIN if network.is_rain else TEMPERATURE) | {"spike": None}
    waiting = [kind for _ in range(TRIALS) for kind in changes]
    results, blamed = {kind: [] for kind in changes}, []
    while waiting:
        series, planted = network.series.copy(), []
        for station in random.permutation(len(series)):
            length = min(random.integers(30, 121), series.shape[1])
            start = random.integers(series.shape[1] - length + 1)
            period = slice(start, start + length)
            old = network.series[station, period]
            if np.isnan(old).mean() > 0.2 or before[station, period].any():
                continue
            kind = waiting.pop()
            if kind == "spike":
                new, step = old.copy(), random.choice(np.flatnonzero(~np.isnan(old)))
                new[step] += 3 * np.nanmax(network.series[station]) if network.is_rain else random.choice([-15, 15])
            else:
                new = np.where(np.isnan(old), np.nan, changes[kind](old))
            series[station, period] = new
            is_telling = not network.is_rain or kind == "spike" or (old >= 1).sum() >= TELLING
            planted.append((kind, station, period, np.nan_to_num(np.abs(new - old)), is_telling))
            if not waiting or len(planted) >= len(series) // 10:
                break
        is_flagged = network.flagged(network.faults(series))
        for kind, station, period, change, is_telling in planted:
            results[kind].append((change[is_flagged[station, period]].sum() > change.sum() / 2, is_telling))
        others = np.setdiff1d(np.arange(len(series)), [each[1] for each in planted])
        blamed.append((is_flagged & ~before)[others].mean())
    return results, np.mean(blamed)


def at_odds_shares(network, seed=0):
    """How often a station is found whose place is that of one in the farther half, or whose height is 1,000 m out."""
    random, found = np.random.default_rng(seed), {"place": [], "height": []}
    stations = np.flatnonzero((~np.isnan(network.series)).mean(axis=1) > 0.5)
    count = max(len(stations) // 20, 2)
    for kind in ["place", *["height"] * (not network.is_rain)]:
        while len(found[kind]) < TRIALS:
            coordinates, chosen = network.coordinates.copy(), random.choice(stations, count, replace=False)
            for station in chosen:
                distances = np.hypot(*(network.coordinates - network.coordinates[station]).T[:2])
                if kind == "height":
                    coordinates[station, 2] += random.choice([-1000, 1000])
                else:
                    far = random.choice(np.flatnonzero(distances > np.median(distances)))
                    coordinates[station, :2] = network.coordinates[far, :2] + 0.02
            odd = {fault.station for fault in network.faults(coordinates=coordinates) if fault.kind == "at_odds"}
            found[kind] += [station in odd for station in chosen]
    return {kind: np.mean(each) for kind, each in found.items() if each}


def main(names):
    for name in names or PLANTED + UNTOUCHED:
        network = Network(name)
        faults, readings = network.faults(), np.count_nonzero(~np.isnan(network.series))
        print(f"{name}: {network.flagged(faults).sum() / readings:.2%} of the readings flagged")
        for kind, rows in Counter(fault.kind for fault in faults).most_common():
            share = network.flagged([fault for fault in faults if fault.kind == kind]).sum() / readings
            print(f"  {kind}: {rows} rows, {share:.2%}")
        if name in PLANTED:
            network = Network(name, LONGEST)
            results, blamed = planted_shares(network)
            for kind, each in results.items():
                found, telling = np.array(each).T
                print(f"  planted {kind}: {found.mean():.0%}; of {telling.sum()} telling, {found[telling].mean():.0%}")
            print(f"  newly flagged at other stations: {blamed:.2%}")
            print(*(f"  wrong {kind}: {share:.0%}" for kind, share in at_odds_shares(network).items()), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
