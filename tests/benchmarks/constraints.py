"""What --log, --below-limit censored, --ordered, --sum and --background gain: part of `make accuracy`."""

import logging
import os
import sys
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import shepgrid
from tests.benchmarks import peers
from tests.benchmarks.accuracy import FOLDS
from tests.benchmarks.covariates import WET_HOUR

METALS = {
    "Kola moss, Ni": ("metals_kola/moss.csv", "Ni"),
    "Kola moss, Cu": ("metals_kola/moss.csv", "Cu"),
    "Kola moss, Co": ("metals_kola/moss.csv", "Co"),
    "Meuse, zinc": ("meuse/points.csv", "zinc_ppm"),
}
STRATA = [*product(("draped", "on a smooth floor", "pinching out", "uneven"), (60, 400)), ("uneven", 2192)]
GOTHENBURG = "+proj=stere +lat_ts=60 +ellps=bessel +lon_0=14 +lat_0=90"


def rmse(errors):
    return float(np.sqrt(np.mean(np.square(errors))))


def held_out(table, estimate, seed=0):
    """`estimate(known rows, other rows)` for each fold, in the order of the rows."""
    fold = np.random.default_rng(seed).permutation(len(table)) % FOLDS
    parts = [np.asarray(estimate(table[fold != k], table[fold == k])) for k in range(FOLDS)]
    return np.concatenate(parts)[np.argsort(np.argsort(fold, kind="stable"))]


def metal(data, name):
    path, column = METALS[name]
    return pd.read_csv(data / path)[["x", "y", column]].set_axis(["x", "y", "v"], axis=1).dropna()


def logarithms(table, seed=0):
    def ours(known, asked, log):
        flags = {"log": True, "percentile": [5, 95]} if log else {"positive": True}
        return shepgrid.sample(known, asked[["x", "y"]], **flags).iloc[:, 2:]

    def kriged(known, asked):
        return peers.kriging(
            known[["x", "y"]].to_numpy(float), np.log10(known.v.to_numpy()), asked[["x", "y"]].to_numpy(float)
        )

    estimates, low, high = held_out(table, lambda *rows: ours(*rows, log=True), seed).T
    plain = held_out(table, lambda *rows: ours(*rows, log=False), seed)[:, 0]
    truths = np.log10(table.v.to_numpy())
    return {
        "Kriging of logs": rmse(held_out(table, kriged, seed) - truths),
        "--positive": rmse(np.log10(np.maximum(plain, table.v.min() / 2)) - truths),
        "--log": rmse(np.log10(estimates) - truths),
        "90% interval holds": np.mean((low <= table.v) & (table.v <= high)),
    }


def censored(table, share, seed=0):
    """The lowest values are hidden behind one limit, and the estimates are scored against all the true ones."""
    limit = table.v.quantile(share)
    cells = table.assign(v=[f"<{limit}" if value < limit else str(value) for value in table.v])

    def ours(rule, **flags):
        def estimate(known, asked):
            return shepgrid.sample(known, asked[["x", "y"]], value="v", log=True, below_limit=rule, **flags).iloc[:, 2:]

        return held_out(cells, estimate, seed).T

    truths = np.log10(table.v.to_numpy())
    estimates, low, high = ours("censored", percentile=[5, 95])
    return {
        "half": rmse(np.log10(ours("half")[0]) - truths),
        "censored": rmse(np.log10(estimates) - truths),
        "90% interval holds": np.mean((low <= table.v) & (table.v <= high)),
    }


def random_field(random, length, roughness):
    """Of unit variance, as a function of x and y. A `roughness` of 1 is like terrain, and 4 is smooth."""
    waves = random.normal(size=(300, 2)) / np.sqrt(random.chisquare(roughness, (300, 1)) / roughness) / length
    phases = random.uniform(0, 2 * np.pi, 300)
    return lambda places: np.cos(places @ waves.T + phases).sum(axis=1) * np.sqrt(2 / 300)


def strata(kind, wells, seed):
    """Three surfaces at some wells, a sixth of the picks missing; and at other places, the truth."""
    random = np.random.default_rng(seed)
    places = random.uniform(0, 10, (wells + 1500, 2))
    ground = 60 * random_field(random, 1.5, 1.5)(places)
    thin, thick = (mean * np.exp(0.5 * random_field(random, 3, 4)(places)) for mean in (10, 30))
    uneven = np.clip(thin + 1.7 * random_field(np.random.default_rng([seed, 1]), 0.1, 1.5)(places), 2, 36)
    floor = -260 + 10 * random_field(random, 4, 4)(places)
    surfaces = {
        "draped": [ground - thin - thick, ground - thin, ground],
        "uneven": [ground - uneven - thick, ground - uneven, ground],
        "on a smooth floor": [floor, np.maximum(ground - thin, floor), np.maximum(ground, floor)],
        "pinching out": [ground - np.maximum(thin - 8, 0) - thick, ground - np.maximum(thin - 8, 0), ground],
    }[kind]
    table = pd.DataFrame(np.column_stack([places, *surfaces]), columns=["x", "y", "base", "middle", "top"])
    picks = table[:wells].copy()
    picks.iloc[:, 2:] = picks.iloc[:, 2:].mask(random.random((wells, 3)) < 1 / 6)
    return picks, table[wells:]


def layers(kind, wells, seed):
    """The worst ratios of RMSE: of a thickness to that gridded itself, and of a surface to that gridded alone."""
    picks, truth = strata(kind, wells, seed)
    names, at = ["base", "middle", "top"], truth[["x", "y"]]
    stack = shepgrid.sample(picks, at, value=names, ordered=True).iloc[:, 2:].to_numpy() - truth[names].to_numpy()
    alone = shepgrid.sample(picks, at, value=names).iloc[:, 2:].to_numpy() - truth[names].to_numpy()
    ratios = []
    for unit in (0, 1):
        own, true = (table[names[unit + 1]] - table[names[unit]] for table in (picks, truth))
        gridded = shepgrid.sample(picks[["x", "y"]].assign(v=own), at, positive=True).estimate
        ratios.append(rmse(stack[:, unit + 1] - stack[:, unit]) / rmse(gridded - true))
    return {"Thickness": max(ratios), "Surface": max(rmse(stack[:, k]) / rmse(alone[:, k]) for k in range(3))}


def fractions(data, seed=0):
    table, names = pd.read_csv(data / "fractions_petrel/petrel.csv"), ["mud", "sand", "gravel"]

    def errors(**flags):
        def estimate(known, asked):
            return shepgrid.sample(known, asked[["long", "lat"]], value=names, **flags).iloc[:, 2:]

        return held_out(table, estimate, seed) - table[names].to_numpy()

    return {"Apart": rmse(errors(lower=0, upper=100)), "--sum": rmse(errors(sum=100))}


def gothenburg(data):
    """The gauges with a row for each reading, and the radar."""
    folder = data / "radar_openmrg"
    hours = pd.read_csv(folder / "hourly_mm.csv").melt("time", var_name="id", value_name="rain").dropna()
    gauges = hours.merge(pd.read_csv(folder / "stations.csv")[["id", "x", "y"]])
    return gauges, folder / "radar_hourly.nc"


def radar_hours(data, every=1):
    """Each wet hour's gauges are left out in turn. The steps of a series are fitted each alone."""
    gauges, radar = gothenburg(data)
    means = gauges.groupby("time").rain.mean()
    wet = gauges[gauges.time.isin(means.index[means >= WET_HOUR][::every])]
    flags = {"src_crs": GOTHENBURG, "positive": True, "folds": 11}
    merged = shepgrid.validate(wet, background=radar, **flags)
    places = {name: xr.DataArray(wet[name].to_numpy(), dims="row") for name in "xy"}
    with xr.open_dataset(radar) as grid:
        at_gauges = grid.rain.interp(places).load()
    seen = at_gauges.sel(time=xr.DataArray(pd.to_datetime(wet.time).to_numpy(), dims="row"))
    return {
        "Gauges": shepgrid.validate(wet, **flags)["rmse"],
        "Radar": rmse(seen.to_numpy() - wet.rain.to_numpy()),
        "--background": merged["rmse"],
        "90% interval holds": merged["coverage_90"],
    }


def radar_days(data, period):
    """Piedmont's gauges in five folds; and the eastern half from the western alone."""
    gauges = pd.read_csv(data / f"radar_piedmont/gauges_{period}.csv")[["x", "y", "rain_mm"]]
    flags, radar = {"src_crs": 32632, "positive": True}, data / f"radar_piedmont/radar_{period}.tif"
    is_west = gauges.x < gauges.x.median()
    schemes = {"": (gauges, {"folds": FOLDS}), "East: ": (gauges[is_west], {"against": gauges[~is_west]})}
    figures = {}
    for label, (known, scheme) in schemes.items():
        figures[f"{label}gauges"] = shepgrid.validate(known, **flags, **scheme)["rmse"]
        figures[f"{label}--covariate"] = shepgrid.validate(known, covariates=radar, **flags, **scheme)["rmse"]
        merged = shepgrid.validate(known, background=radar, **flags, **scheme)
        figures |= {f"{label}--background": merged["rmse"], f"{label}90% holds": merged["coverage_90"]}
    return figures | {"90% holds, of the wet": wet_gauges(data, period)}


def wet_gauges(data, period):
    """The share of Piedmont's wet gauges that the 90% interval holds. A dry one is nearly always on its lower end."""
    gauges = pd.read_csv(data / f"radar_piedmont/gauges_{period}.csv")[["x", "y", "rain_mm"]].dropna()
    flags = {"src_crs": 32632, "positive": True, "background": data / f"radar_piedmont/radar_{period}.tif"}

    def interval(known, asked):
        return shepgrid.sample(known, asked[["x", "y"]], percentile=[5, 95], **flags).iloc[:, -2:]

    low, high = held_out(gauges, interval).T
    return float(((low <= gauges.rain_mm) & (gauges.rain_mm <= high))[gauges.rain_mm > 0].mean())


def show(title, rows):
    print(
        f"\n| {title} | {' | '.join(next(iter(rows.values())))} |\n| --- |{' --: |' * len(next(iter(rows.values())))}"
    )
    for name, figures in rows.items():
        print(f"| {name} | {' | '.join(f'{figure:.4g}' for figure in figures.values())} |", flush=True)


def main():
    logging.getLogger("shepgrid").setLevel(logging.ERROR)
    data = Path(os.environ["SHEPGRID_FIELD_DATA"])
    tables = {
        "log": lambda: {name: logarithms(metal(data, name)) for name in METALS},
        "censored": lambda: {
            f"{name}, {share:.0%}": censored(metal(data, name), share) for name in METALS for share in (0.4, 0.6)
        },
        "ordered": lambda: {
            f"{kind}, {wells} wells": pd.DataFrame([layers(kind, wells, seed) for seed in range(4)]).max().to_dict()
            for kind, wells in STRATA
        },
        "sum": lambda: {"Petrel": fractions(data)},
        "background": lambda: {"Gothenburg": radar_hours(data)},
        "piedmont": lambda: {period: radar_days(data, period) for period in ("daily", "h15-16")},
    }
    for name in sys.argv[1:] or tables:
        show(name, tables[name]())


if __name__ == "__main__":
    main()
