"""What the figures' scripts share."""

import argparse

import numpy as np
import rasterio
from matplotlib import colormaps
from matplotlib.figure import Figure

BELOW, ABOVE = "#ff2d55", "#ff9500"
COLOURS = colormaps["YlGnBu"].with_extremes(under=BELOW, over=ABOVE, bad="#d9d9d9")


def arguments():
    parser = argparse.ArgumentParser()
    parser.add_argument("inputs", nargs="*")
    parser.add_argument("--output", required=True)
    parser.add_argument("--title", required=True)
    parser.add_argument("--scaled", action="store_true")
    parser.add_argument("--upper", type=float)
    return parser.parse_args()


def new_figure(given, width=7.0, height=4.5):
    figure = Figure((width, height), dpi=110, layout="constrained")
    figure.suptitle(given.title, fontsize=11)
    return figure


def read_grid(path):
    """From south to north: the cells' x and y, their values, and the band's name."""
    with rasterio.open(path) as dataset:
        step_x, _, west, _, step_y, north = dataset.transform[:6]
        columns, rows = np.meshgrid(np.arange(dataset.width) + 0.5, np.arange(dataset.height)[::-1] + 0.5)
        return west + step_x * columns, north + step_y * rows, dataset.read(1)[::-1], dataset.descriptions[0]


def extremes(values):
    return f"least {np.nanmin(values):.3g}, greatest {np.nanmax(values):.3g}"
