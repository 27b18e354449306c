"""Make every file in this folder. See README.md."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

LON_LAT = "--extent 8 46 10 47.5 --res 0.125"
UTM = "--dst-crs EPSG:32632 --extent 425000 5095000 575000 5255000 --res 10000"
CURVE = "--range 0 12 --res 0.5"

# In order: later commands read earlier outputs.
COMMANDS = {
    "lonlat.tif": f"interpolate gauges.csv --value rain_mm --positive --hull {LON_LAT} -o lonlat.tif",
    "projected.tif": f"interpolate gauges.csv --value rain_mm --positive --hull --nodata -9999 {UTM} -o projected.tif",
    "ground.tif": f"interpolate gauges.csv --value elev_m --cog {LON_LAT} -o ground.tif",
    "series.tif": f"interpolate months.csv --positive {LON_LAT} -o series.tif",
    "values.tif": f"interpolate gauges.csv --value rain_mm --value tmax_c {LON_LAT} -o values.tif",
    "volume.tif": f"interpolate gauges.csv --value tmax_c --z elev_m --levels 500,1500 {LON_LAT} -o volume.tif",
    "terrain.tif": "interpolate gauges.csv --value tmax_c --z elev_m --dem ground.tif -o terrain.tif",
    "ridges.tif": "interpolate ridges.csv --extent 0 0 10 10 --res 1 --dtype float64 -o ridges.tif",
    "lonlat.nc": f"interpolate gauges.csv --value rain_mm --positive --hull {LON_LAT} -o lonlat.nc",
    "projected.nc": f"interpolate gauges.csv --value rain_mm --positive --hull --nodata -9999 {UTM} -o projected.nc",
    "series.nc": f"interpolate months.csv --positive {LON_LAT} -o series.nc",
    "values.nc": f"interpolate gauges.csv --value rain_mm --value tmax_c {LON_LAT} -o values.nc",
    "volume.nc": f"interpolate gauges.csv --value tmax_c --z elev_m --levels 500,1500 {LON_LAT} -o volume.nc",
    "curve.csv": f"interpolate line.csv --positive {CURVE} -o curve.csv",
    "curve.nc": f"interpolate line.csv --positive {CURVE} -o curve.nc",
    "curve.tif": f"interpolate line.csv --positive {CURVE} -o curve.tif",
    "sample.csv": "sample gauges.csv --value rain_mm --method mqs --positive --at towns.csv -o sample.csv",
    "sample_series.csv": "sample months.csv --method mqs --positive --at towns.csv -o sample_series.csv",
    "residuals.csv": "validate gauges.csv --value rain_mm --method mqs --folds 3 --residuals residuals.csv",
    "residuals_series.csv": "validate months.csv --method mqs --folds 2 --residuals residuals_series.csv",
    "sample terrain": "sample gauges.csv --value tmax_c --z elev_m --dem ground.tif --at towns.csv -o out.csv",
    "sample values": "sample gauges.csv --value rain_mm --value tmax_c --at towns.csv -o out.csv",
    "validate values": "validate gauges.csv --value rain_mm --value tmax_c --folds 2",
    "validate volume": "validate gauges.csv --value tmax_c --z elev_m --folds 2",
    "validate against": "validate ridges.csv --against ridges.csv",
    "info": "info gauges.csv --value rain_mm",
    "info series": "info months.csv",
    "info values": "info gauges.csv --value rain_mm --value tmax_c",
    "info volume": "info slab.csv --z z",
    "info curve": "info line.csv",
    "plot": "plot lonlat.tif --points gauges.csv -o out.png",
    "plot series": "plot series.nc --date 2020-02 -o out.png",
    "plot volume": "plot volume.nc --level 1500 -o out.png",
}

GRIDS = {
    "1D": f"line.csv {CURVE}",
    "2D": "square.csv --value v --extent -1 -1 11 11 --res 1.5",
    "lon/lat": "gauges.csv --value rain_mm --extent 8 46 10 47.5 --res 0.25",
    "3D": "cube.csv --z z --levels 3,7 --extent 0 0 10 10 --res 2",
    # Too flat a box for the papers' scale of 1, so the scale is tuned.
    "3D slab": "slab.csv --z z --levels 3,7 --extent 0 0 1000 1000 --res 200",
}
BOTH = "--lower 0 --upper 1"


def method_cases():
    for method in ("mqs", "mqs --radii franke-nielson", "isotropic", "isotropic --radii franke-nielson", "shepard"):
        for grid in ("1D", "2D", "3D"):
            yield grid, method
            yield grid, f"{method} {BOTH}"
        yield "3D slab", f"{method} --positive"
    for method in ("mqs", "isotropic", "shepard", "triangle"):
        yield "lon/lat", f"{method} --positive"
        yield "lon/lat", f"{method} --positive --upper ground.tif"
        yield "2D", f"{method} {BOTH} --strict"
    yield "2D", "mqs --nq 8 --nw 10"
    yield "3D slab", "mqs --z-scale 50"
    yield from (("1D", f"spline {bound}") for bound in ("", "--positive", "--upper 1"))
    yield from ((grid, "local-shepard") for grid in ("2D", "lon/lat"))
    yield from (("2D", f"triangle {more}") for more in ("", BOTH, "--gradient dx dy --positive"))


def write_inputs():
    random = np.random.RandomState(1)

    def save(name, /, **columns):
        pd.DataFrame(columns).round(4).to_csv(name, index=False)

    def wave(phase):
        """Reaches both 0 and 1, so that either bound bites."""
        return np.clip(0.5 + 0.6 * np.sin(phase), 0, 1)

    lon, lat = 8.07 + 1.86 * random.rand(40), 46.07 + 1.36 * random.rand(40)
    ids, height = [f"G{number:02}" for number in range(40)], (300 + 2000 * random.rand(40)).round()
    rain = [(40 * np.maximum(np.sin(3 * lon + 2 * lat + month) + 0.4, 0)).round(1) for month in range(3)]
    tmax = 30 - 0.0065 * height + np.sin(2 * lon) + 0.05 * random.randn(40)
    save("gauges.csv", id=ids, lon=lon, lat=lat, elev_m=height, rain_mm=rain[0], tmax_c=tmax.round(2))
    months = np.repeat(["2020-01-01", "2020-02-01", "2020-03-01"], 20)
    places = {"id": ids[:20] * 3, "lon": np.tile(lon[:20], 3), "lat": np.tile(lat[:20], 3)}
    save("months.csv", date=months, **places, rain_mm=np.ravel([each[:20] for each in rain]))
    save("towns.csv", name=["A", "B", "C"], lon=[8.6, 9.0, 9.4], lat=[46.5, 47.0, 46.7])

    x, y = 10 * random.rand(2, 150)
    save("ridges.csv", x=x, y=y, v=np.sin(1.2 * x + 0.7 * y))
    x = np.linspace(0, 12, 14) + np.r_[0, 0.6 * random.rand(12) - 0.3, 0]
    save("line.csv", x=x, v=wave(1.3 * x))
    x, y = 10 * random.rand(2, 40)
    v, slope = wave(0.8 * x + 0.5 * y), 0.6 * np.cos(0.8 * x + 0.5 * y)
    slope *= (v > 0) & (v < 1)
    save("square.csv", x=x, y=y, v=v, dx=0.8 * slope, dy=0.5 * slope)
    x, y, z = 10 * random.rand(3, 80)
    v = wave(0.5 * x + 0.3 * y + 0.4 * z)
    save("cube.csv", x=x, y=y, z=z, v=v)
    save("slab.csv", x=100 * x, y=100 * y, z=z, v=v)


def shepgrid(command):
    arguments = [sys.executable, "-m", "shepgrid", *command.split(), "--json"]
    return json.loads(subprocess.run(arguments, stdout=subprocess.PIPE, check=True).stdout)


def main():
    write_inputs()
    reports = {name: {"command": command, "json": shepgrid(command)} for name, command in COMMANDS.items()}
    Path("commands.json").write_text(json.dumps(reports, indent=1) + "\n")
    for scrap in ("out.csv", "out.png"):
        Path(scrap).unlink()

    lines = []
    with tempfile.TemporaryDirectory() as folder:
        for grid, method in method_cases():
            command = f"interpolate {GRIDS[grid]} --method {method.strip()} --dtype float64"
            parameters = shepgrid(f"{command} -o {folder}/out.nc")["parameters"]
            with xr.open_dataset(f"{folder}/out.nc", decode_coords="all") as dataset:
                (values,) = dataset.data_vars.values()
                numbers = [None if np.isnan(number) else float(f"{number:.11g}") for number in values.values.flat]
            case = {"name": f"{grid} {method}".strip(), "command": command, "parameters": parameters, "values": numbers}
            lines.append(json.dumps(case, separators=(",", ":")) + "\n")
    Path("methods.jsonl").write_text("".join(lines))


if __name__ == "__main__":
    main()
