"""Conditional fields of points.csv by GSTools, for the benchmark: gstools_members.py COUNT SIDE WIDTH

The kriging is done once and reused, as its manual advises, and each member is written as soon as it is drawn.
"""

import os
import sys
from pathlib import Path

import numpy as np


def main(count, side, width):
    import gstools

    gstools.config.NUM_THREADS = os.cpu_count()
    x, y, rain = np.loadtxt("points.csv", delimiter=",", skiprows=1).T
    model = gstools.Exponential(dim=2, len_scale=width / 10)
    model.fit_variogram(*gstools.vario_estimate((x, y), rain), nugget=False)
    fields = gstools.CondSRF(gstools.krige.Ordinary(model, (x, y), rain))
    centres = (np.arange(side) + 0.5) * width / side
    fields.set_pos((centres, centres), "structured")
    with Path("gstools.bin").open("wb") as file:
        for seed in range(count):
            fields(seed=seed, chunk_size=20_000).astype("float32").tofile(file)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
