"""A small network, whose every reading tells its station and its step."""

import numpy as np
import pandas as pd

IDS = ["007", "012", "A3", "B4", "C5", "D6", "E7", "F8"]


def network(dates=None):
    dates = pd.date_range("2020-01-10", periods=6).strftime("%Y-%m-%d") if dates is None else dates
    x, y = np.random.default_rng(1).uniform(0, 10, (2, len(IDS))).round(2)
    rows = [
        (name, x[station], y[station], date, 10.0 * step + station)
        for step, date in enumerate(dates)
        for station, name in enumerate(IDS)
    ]
    return pd.DataFrame(rows, columns=["id", "x", "y", "date", "rain"])


def saved(frame, name="daily.csv"):
    frame.to_csv(name, index=False)
    return frame
