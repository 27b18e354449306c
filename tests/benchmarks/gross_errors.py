"""How often the notice of a gross error is given on real rain, and how often it finds a fault that was put in."""

import os
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from pyproj import Transformer

from shepgrid.bounds import Bounds
from shepgrid.core.nodes import Nodes
from shepgrid.core.outliers import find_suspects
from shepgrid.core.positions import Geometry

NETWORKS = ["australia", "catalonia", "colorado", "emilia"]
FAULTS = [2500.0, 999.9, -99.0]


def days(folder, readings="daily_mm.csv"):
    """Each step's nodes, with duplicate stations averaged."""
    stations, steps = pd.read_csv(folder / "stations.csv", index_col="id"), pd.read_csv(folder / readings, index_col=0)
    places = steps.T.groupby([stations["lon"], stations["lat"]]).mean()
    lon, lat = (places.index.get_level_values(name).to_numpy() for name in ("lon", "lat"))
    geometry = Geometry(2, globe=True)
    positions = geometry.positions(Transformer.from_crs(4979, 4978, always_xy=True).transform(lon, lat, 0 * lon))
    every = (Nodes(geometry, positions, rain, Bounds()).take(~np.isnan(rain)) for rain in places.to_numpy().T)
    return [nodes for nodes in every if len(nodes)]


def is_wet(nodes):
    return np.mean(nodes.values > 0) >= 0.2


def noticed(steps):
    return np.mean([len(find_suspects(nodes).indices) > 0 for nodes in steps])


def found(steps, fault):
    """The share of trials in which a gauge, chosen at random and given this reading, is named."""
    random, hits = np.random.default_rng(0), []
    for step in np.linspace(0, len(steps) - 1, 400).round().astype(int):
        nodes, values = steps[step], steps[step].values.copy()
        values[gauge := random.integers(len(values))] = fault
        hits.append(gauge in find_suspects(replace(nodes, values=values)).indices)
    return np.mean(hits)


def main():
    if not (folder := os.environ.get("SHEPGRID_FIELD_DATA")):
        sys.exit("Set SHEPGRID_FIELD_DATA to the folder of the rain networks.")
    print("| Network | Days | Number | With a notice |", *(f"{fault:g} mm found |" for fault in FAULTS))
    print("| --- | --- |" + " ---: |" * (2 + len(FAULTS)))
    for name in NETWORKS:
        every = days(Path(folder, f"rain_{name}"))
        for kind, steps in ("all", every), ("wet", list(filter(is_wet, every))):
            shares = noticed(steps), *(found(steps, fault) for fault in FAULTS)
            print(f"| {name.title()} | {kind} | {len(steps):,} |", *(f"{share:.1%} |" for share in shares))


if __name__ == "__main__":
    main()
