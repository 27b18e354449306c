"""What kind of quantity a picture shows, and what to call it."""

import re

import numpy as np

from shepgrid.picture import Picture
from shepgrid.points import Points

_RAIN = re.compile(r"rain|precip|prcp|snow|niederschlag|pluie|lluvia|pioggia|chuva|neerslag", re.I)
_TEMPERATURE = re.compile(r"(?<![a-z])(temp(erat\w+)?|t(as)?_?(max|min|avg|mean)|tas|sst|t2m)(?![a-z])", re.I)
_DEPARTURE = re.compile(r"anomal|residual|change|(?<![a-z])(bias|diff|difference|trend)(?![a-z])", re.I)


def is_amount(picture: Picture) -> bool:
    """Whether the values are on the measurements' own scale."""
    return picture.statistic is None or picture.statistic.kind in ("percentile", "member")


def is_chance(picture: Picture) -> bool:
    return picture.statistic is not None and picture.statistic.kind == "above"


def is_direction(picture: Picture) -> bool:
    return picture.is_angle and is_amount(picture)


def is_logarithmic(picture: Picture) -> bool:
    return picture.is_log and is_amount(picture)


def is_rain(picture: Picture) -> bool:
    return _is_named(picture, _RAIN)


def is_temperature(picture: Picture) -> bool:
    return _is_named(picture, _TEMPERATURE)


def is_departure(picture: Picture) -> bool:
    """Whether zero is the normal state, and the sign matters."""
    return _is_named(picture, _DEPARTURE)


def _is_named(picture: Picture, pattern: re.Pattern[str]) -> bool:
    return is_amount(picture) and bool(pattern.search(picture.subject or picture.name))


def cannot_be_negative(picture: Picture, points: Points | None) -> bool:
    # Positive data are no reason why a low percentile should be, as with temperatures near freezing.
    if picture.statistic is not None and not is_rain(picture):
        return False
    if picture.least_datum is not None:
        return picture.least_datum >= 0
    if points is not None and len(points) and not np.isnan(points.values).any():
        return bool(points.values.min() >= 0)
    return is_rain(picture) and not is_departure(picture)


def plain(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text[:100])


def label(name: str, units: str | None) -> str:
    """Name a quantity, with its unit once.

    >>> label("rain_mm", "mm"), label("rain [mm]", "mm"), label("pH", None)
    ('rain (mm)', 'rain [mm]', 'pH')
    """
    if not units or name.rstrip(")]").endswith((f"({units}", f"[{units}")):
        return plain(name)
    units = {"degC": "°C", "degF": "°F"}.get(units, units)
    ending = f"_{units.lstrip('°')}"
    stem = name[: -len(ending)] if name.lower().endswith(ending.lower()) else name
    return plain(f"{stem or name} ({units})")


def scale_label(picture: Picture) -> str:
    if is_chance(picture):
        return "probability"
    return label(picture.name if is_amount(picture) else "standard deviation", picture.units)
