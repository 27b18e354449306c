"""What all maps have: axes with the ground's aspect, a colour bar, and stations."""

import math
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from shepgrid.arrays import Floats
from shepgrid.projection.crs import unit_size
from shepgrid.writers.plot.meaning import label

if TYPE_CHECKING:
    from pyproj import CRS

INK = "#1a1a1a"
_MOST_RIMMED = 3000
"""More rims than this would hide the map."""
_MOST_MISFITS = 300
_VISIBLE, _MISFIT = 0.04, 0.25
"""By how much a reading's red, green or blue must differ from the map's for it to be drawn in a crowd, and rimmed."""


class Frame:
    """A map's place on a figure. It is set in inches, so that every step of an animation has the same."""

    def __init__(self, figure: Figure, room: tuple[float, ...], x: Floats, y: Floats, crs: "CRS | None") -> None:
        """`room` is the left, bottom, width and height that the map may fill."""
        self._x, self._y = x, y
        degrees = unit_size(crs) if crs is not None and crs.is_geographic else None
        self.aspect = 1 / math.cos(math.radians(min(abs(y.mean()) * degrees, 80))) if degrees else 1.0
        left, bottom, most_width, most_height = room
        self.inches = min(most_width / np.ptp(x), most_height / (np.ptp(y) * self.aspect))
        """The length of one unit of x."""
        self.width, self.height = np.ptp(x) * self.inches, np.ptp(y) * self.aspect * self.inches
        middle, bar = bottom + most_height / 2, max(self.height, 2.2)
        size = np.tile(figure.get_size_inches(), 2)
        self.axes = figure.add_axes(tuple([left, middle - self.height / 2, self.width, self.height] / size))
        self.bar_axes = figure.add_axes(tuple([left + self.width + 0.15, middle - bar / 2, 0.17, bar] / size))
        self.axes.set(xlim=x, ylim=y)
        if degrees == 1:
            _mark_degrees(self.axes, self.width, self.height)
            return
        unit = None if crs is None else crs.axis_info[0].unit_name.replace("metre", "m")
        self.axes.ticklabel_format(style="plain")
        self.axes.locator_params(axis="x", nbins=max(int(self.width / 0.95), 1))
        self.axes.set(xlabel=label("x", unit), ylabel=label("y", unit))

    def on_paper(self, places: Floats) -> Floats:
        """In inches from the lower left corner."""
        return (places - [self._x[0], self._y[0]]) * [self.inches, self.inches * self.aspect]

    def draw_dots(self, places: Floats) -> None:
        size, is_dense = self._diameter(places, 6) / 2, len(places) > _MOST_RIMMED
        self._scatter(places, size, INK, "white", 0 if is_dense else size / 8, 0.4 if is_dense else 1)

    def draw_discs(self, places: Floats, colours: Floats, ground: Floats | None = None, largest: float = 6) -> None:
        """They shrink as they crowd. `ground` is the map's colour under each, if there is a map."""
        size = self._diameter(places, largest)
        if len(places) > _MOST_RIMMED and ground is None:
            self._scatter(places, max(size, 2.5), colours, "none", 0)
            return
        if len(places) > _MOST_RIMMED and ground is not None:
            # A reading that fits would only hide the relief. A faint speck shows where it is, and misfits get rims.
            contrast = np.abs(colours - ground).max(axis=1)
            order = np.argsort(contrast)
            visible, worst = order[contrast[order] > _VISIBLE], order[contrast[order] > _MISFIT][-_MOST_MISFITS:]
            self._scatter(places, 0.5, INK, "none", 0, min(0.5, 15_000 / len(places)))
            self._scatter(places[visible], min(size, 2.5), colours[visible], "none", 0)
            places, colours, size = places[worst], colours[worst], 3.5
        self._scatter(places, size, colours, ink_on(colours), size / 12)

    def _diameter(self, places: Floats, largest: float) -> float:
        """In points: a share of the spacing that they would have if they were spread evenly."""
        return min(max(0.3 * 72 * math.sqrt(self.width * self.height / max(len(places), 1)), 1.2), largest)

    def _scatter(self, places: Floats, diameter: float, fill: Any, rim: Any, line: float, alpha: float = 1) -> None:
        style: Any = {"facecolors": fill, "edgecolors": rim, "linewidths": line, "alpha": alpha}
        if len(places):
            # A crowd goes under the contours and outlines, which it would hide.
            is_dense = not line
            self.axes.scatter(*places.T, s=diameter**2, rasterized=is_dense, zorder=1 if is_dense else 4, **style)  # type: ignore[misc]


def ink_on(colours: Floats) -> Floats:
    """For each colour, one that shows on it."""
    is_dark = colours[:, :3] @ [0.3, 0.59, 0.11] < 0.3
    return np.where(is_dark[:, None], to_rgb("#e6e6e6"), to_rgb(INK))


def _mark_degrees(axes: Axes, width: float, height: float) -> None:
    for axis, inches, letters in ((axes.xaxis, width, "WE"), (axes.yaxis, height * 1.4, "SN")):
        steps = [1, 1.5, 3, 6, 10] if np.ptp(axis.get_view_interval()) > 80 else [1, 2, 5, 10]
        axis.set_major_locator(MaxNLocator(max(int(inches / 0.75), 1), steps=steps))
        axis.set_major_formatter(partial(_degree_label, letters))


def _degree_label(letters: str, angle: float, _tick: int) -> str:
    """Longitudes past 180° are western.

    >>> [_degree_label("WE", angle, 0) for angle in (-105.5, 0, 180, 190)]
    ['105.5°W', '0°', '180°', '170°W']
    """
    angle = round((angle + 180) % 360 - 180, 8)
    return f"{abs(angle):.10g}°{letters[bool(angle > 0)] if angle % 180 else ''}"
