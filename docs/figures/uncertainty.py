"""Inputs: the gauges, and their grid with --percentile 5 --percentile 95 --above 20."""

import pandas as pd
import rasterio
from matplotlib.colors import PowerNorm
from PIL import Image
from style import arguments, new_figure, read_grid

given = arguments()
gauges, (x, y, *_) = pd.read_csv(given.inputs[0]), read_grid(given.inputs[1])
with rasterio.open(given.inputs[1]) as dataset:
    estimate, low, high, chance = dataset.read()[:, ::-1]

figure = new_figure(given, 10, 2.9)
*amounts, last = figure.subplots(1, 4, subplot_kw={"aspect": 1.28, "xticks": [], "yticks": []})
for axes, (title, rain) in zip(amounts, {"p5": low, "The estimate": estimate, "p95": high}.items(), strict=True):
    axes.set_title(title, fontsize=10)
    shades = axes.pcolormesh(x, y, rain, cmap="YlGnBu", norm=PowerNorm(0.5, 0, 200))
figure.colorbar(shades, ax=amounts, label="Rain (mm)", location="bottom", ticks=[0, 5, 20, 50, 100, 200], aspect=50)
last.set_title("Above 20 mm", fontsize=10)
figure.colorbar(last.pcolormesh(x, y, chance, cmap="Purples", vmin=0, vmax=1), label="Chance", location="bottom")
amounts[1].plot(gauges["lon"], gauges["lat"], ".", color="black", markersize=1)
figure.savefig(given.output)
Image.open(given.output).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(given.output, optimize=True)
