"""Saving figures as images."""

import io
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import Colormap
from matplotlib.figure import Figure
from PIL import Image

from shepgrid.arrays import Floats
from shepgrid.errors import UsageError
from shepgrid.options import PlotOptions
from shepgrid.paths import FilePath
from shepgrid.picture import Picture
from shepgrid.points import Points
from shepgrid.writers.plot import faults, validation
from shepgrid.writers.plot.curves import draw_curve
from shepgrid.writers.plot.maps import MapStyle, draw_map
from shepgrid.writers.plot.meaning import is_logarithmic
from shepgrid.writers.plot.sections.panel import Panel
from shepgrid.writers.plot.sections.sheet import draw_sheet
from shepgrid.writers.plot.traces import Traces

Scene = tuple[Picture, Points | None]
"""A field, and the stations in its coordinates."""

# A name may hold dollar signs. Dates in the file would make each rerun differ.
_STYLE: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "axes.formatter.useoffset": False,
    "axes.linewidth": 0.6,
    "font.size": 9.5,
    "svg.hashsalt": "shepgrid",
}
_METADATA: dict[str, dict[str, Any]] = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}
_DPI, _GIF_DPI = 150, 100


def image_format(path: FilePath, may_move: bool = True) -> str:
    if (suffix := Path(path).suffix.lower()[1:]) not in [*_METADATA, *["gif"] * may_move]:
        endings = ".png, .pdf or .svg" + ", or for a series .gif" * may_move
        problem = "only a series of fields can be a .gif" if suffix == "gif" else "unknown image format"
        raise UsageError(f"{path}: {problem}. End the name in {endings}.")
    return suffix


def save_fields(
    path: Path,
    file_format: str,
    scenes: Callable[[], Iterable[Scene]],
    options: PlotOptions,
    outline: Sequence[Floats],
    traces: Traces,
) -> None:
    """`scenes` is called for each pass over a series, which need not fit in memory."""
    first = next(iter(scenes()))[0]
    style = None if first.y is None else MapStyle.of(scenes(), options, outline, traces)
    span = _span(scenes()) if first.y is None and file_format == "gif" else None

    def figure_of(picture: Picture, points: Points | None) -> Figure:
        figure = Figure((8.8, 6.4), dpi=_GIF_DPI if file_format == "gif" else _DPI)
        if style is None or picture.y is None:
            draw_curve(figure, picture, points, span)
        else:
            draw_map(figure, picture, picture.y, points, style)
        return figure

    with _styled():
        figures = (figure_of(*scene) for scene in scenes())
        if file_format == "gif":
            _animate(path, figures, colormaps["gray"] if style is None else style.scale.colours)
        else:
            _save(path, file_format, next(figures))


def save_comparisons(path: Path, file_format: str, comparisons: Sequence[validation.Comparison]) -> None:
    with _styled():
        figure = Figure((validation.WIDTH, validation.ROW * len(comparisons)), dpi=_DPI)
        for row, comparison in enumerate(reversed(comparisons)):
            validation.draw_comparison(figure, row * validation.ROW, comparison)
        _save(path, file_format, figure)


def save_faults(path: Path, file_format: str, charts: Sequence[faults.Chart]) -> None:
    with _styled():
        faults.draw_charts(figure := Figure(dpi=_DPI), charts)
        _save(path, file_format, figure)


def save_sections(path: Path, file_format: str, panels: Sequence[Panel]) -> None:
    with _styled():
        draw_sheet(figure := Figure(dpi=_DPI), panels)
        _save(path, file_format, figure)


@contextmanager
def _styled() -> Iterator[None]:
    with rc_context(_STYLE), warnings.catch_warnings(action="ignore"):  # such as of a glyph that the font lacks
        yield


def _save(path: Path, file_format: str, figure: Figure) -> None:
    figure.savefig(path, format=file_format, metadata=_METADATA[file_format], bbox_inches="tight", dpi="figure")


def _span(scenes: Iterable[Scene]) -> tuple[float, float]:
    ends = []
    for picture, points in scenes:
        band = [] if picture.spread is None else [picture.spread.lower, picture.spread.upper]
        readings = [] if points is None or picture.statistic is not None else [points.values]
        values = np.concatenate([picture.values, *band, *readings])
        if is_logarithmic(picture):
            values = np.where(values > 0, values, np.nan)
        ends += [np.fmin.reduce(values), np.fmax.reduce(values)]
    return float(np.nanmin(ends)), float(np.nanmax(ends))


def _animate(path: Path, figures: Iterator[Figure], colours: Colormap) -> None:
    """The first frame sets the edges and the palette, so that nothing flickers."""
    frames: list[Image.Image] = []
    for figure in figures:
        if not frames:
            box = figure.get_tightbbox(FigureCanvasAgg(figure).get_renderer()).padded(0.15)  # type: ignore[no-untyped-call]
        figure.savefig(
            stream := io.BytesIO(), format="png", bbox_inches=box, dpi="figure", pil_kwargs={"compress_level": 0}
        )
        figure.clear()  # its cycles of references would keep the arrays
        image = Image.open(stream).convert("RGB")
        if not frames:
            palette = image.quantize(128, Image.Quantize.MAXCOVERAGE)
            ramp = colours(np.linspace(0, 1, 128), bytes=True)[:, :3]
            palette.putpalette([*ramp.ravel().tolist(), *(palette.getpalette() or [])[: 3 * 128]])
        frames.append(image.quantize(palette=palette, dither=Image.Dither.NONE))
    milliseconds = int(np.clip(10_000 / len(frames), 120, 800))
    frames[0].save(path, "GIF", save_all=True, append_images=frames[1:], duration=milliseconds, loop=0)
