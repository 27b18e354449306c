"""The commands whose results are tables."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from shepgrid.api.keywords import AverageKeywords, SampleKeywords, ValidateKeywords, checked
from shepgrid.api.staging import are_shapes, staged
from shepgrid.errors import UsageError
from shepgrid.options.request import request_of

if TYPE_CHECKING:
    from pandas import DataFrame

    from shepgrid.api.keywords import Input, Lines, Table
    from shepgrid.commands.sample import Sampled


def sample(source: Input, at: Lines, **keywords: Unpack[SampleKeywords]) -> DataFrame:
    """Estimate the surface at given places, as ``shepgrid sample`` does. Each keyword is the flag of the same name.

    Returns
    -------
    pandas.DataFrame
        The rows of `at`, with `estimate` and any statistics added. A frame keeps its index, types and geometry. In a
        series, rows with no time of their own are repeated for each step, which the column `time` names.
        With `step`, `at` has lines, and each row is a place along one, with its `x`, `y` and `distance`. A
        GeoDataFrame's geometry is then that point, and ``attrs["units"]`` has the unit of `distance`.

    Examples
    --------
    >>> import pandas as pd
    >>> towns = pd.DataFrame({"lon": [-104.99], "lat": [39.74]}, index=["Denver"])
    >>> list(sample("sample_data/stations.csv", at=towns, positive=True, above=10))
    ['lon', 'lat', 'estimate', 'above_10']
    >>> from shapely import LineString
    >>> road = LineString([(-105.0, 39.7), (-105.0, 40.0)])
    >>> sample("sample_data/stations.csv", at=road, step="10km", positive=True)["distance"].round().tolist()
    [0.0, 10000.0, 20000.0, 30000.0, 33310.0]
    """
    from shepgrid.commands.sample import sample_table

    if keywords.get("step") is None and not hasattr(at, "columns") and (are_shapes(at) or hasattr(at, "geometry")):
        raise UsageError("Bare geometries in at are lines for sections, and need step=LENGTH. Give points as a frame.")
    with staged({"source": source, **checked("sample", keywords, SampleKeywords)}) as given:
        result = sample_table(given["source"], at, request_of(given))
    steps, count, _ = result.estimates.shape
    frame = _rows_of(at, result)
    added = {name: np.tile(cells, steps) for name, cells in result.places.added.items()}
    added |= {"time": np.repeat(parsed_times(result.times), count)} if result.times else {}
    added |= dict(zip(result.names, result.estimates.reshape(steps * count, len(result.names)).T, strict=True))
    frame = frame.iloc[np.tile(np.arange(count), steps)]
    columns = list(added.items())
    for first in range(0, len(columns), 50):  # pandas warns of a frame in a hundred pieces, and a copy is in one
        frame = (frame.copy() if first else frame).assign(**dict(columns[first : first + 50]))
    if "units" in result.summary:
        frame.attrs["units"] = result.summary["units"]
    return frame


def _rows_of(at: Any, result: Sampled) -> DataFrame:
    """What `at` says of each place."""
    import pandas as pd

    table, sections = result.places.table, result.places.sections
    if not hasattr(at, "iloc"):
        frame = pd.DataFrame(dict(enumerate(_typed(column.cells) for column in table.columns)), range(len(table)))
        frame.columns = pd.Index(result.own_names)
        return frame
    frame = (at if at.ndim == 2 else at.to_frame("geometry")).iloc[table.rows - 1]
    if sections is not None:
        frame = _without_lines(frame, sections.lines.wkt_column, result.places.added)
    names = zip((column.name for column in table.columns), result.own_names, strict=True)
    return frame.rename(columns={old: new for old, new in names if old != new})


def _without_lines(frame: Any, wkt_column: str | None, places: Mapping[str, Any]) -> DataFrame:
    """A whole line on each of its rows would say nothing. As a geometry, it gives way to the row's own point."""
    import shapely

    from shepgrid.readers.tables.section_lines import geometry_column

    frame = frame.drop(columns=[name for name in frame if str(name) == wkt_column])
    if (name := geometry_column(frame)) is not None:
        shapes = frame[name].array
        frame[name] = type(shapes)(shapely.points(places["x"], places["y"]), crs=shapes.crs)
    return frame


def validate(source: Input, **keywords: Unpack[ValidateKeywords]) -> dict[str, Any]:
    """Estimate held-out points, as ``shepgrid validate`` does. Each keyword is the flag of the same name.

    Returns
    -------
    dict
        What ``--json`` prints, and under "residuals" a DataFrame of what ``--residuals`` writes.

    Examples
    --------
    >>> scores = validate("sample_data/sic97_train.csv", positive=True, against="sample_data/sic97_test.csv")
    >>> scores["n"], len(scores["residuals"]), scores["rmse"] < 6
    (367, 367, True)
    """
    from shepgrid.commands.validate import score_surface

    with staged({"source": source, **checked("validate", keywords, ValidateKeywords)}) as given:
        scores = score_surface(given["source"], request_of(given), lambda items, *_: items)
    return {**scores.summary(), "residuals": _frame(*scores.residuals())}


def average(source: Input, over: Table, **keywords: Unpack[AverageKeywords]) -> DataFrame:
    """Average the surface over polygons, as ``shepgrid average`` does. Each keyword is the flag of the same name.

    Returns
    -------
    pandas.DataFrame
        A row for each step and area: its name, the `time` in a series, its `mean`, and the share that is `covered`.
        With `totals`, ``attrs["units"]`` has the units of `area` and `total`.

    Examples
    --------
    >>> means = average("sample_data/stations.csv", over="sample_data/counties.geojson", by="name", positive=True)
    >>> list(means), len(means)
    (['name', 'mean', 'covered'], 64)
    """
    from shepgrid.commands.average import average_surface

    with staged({"source": source, "over": over, **checked("average", keywords, AverageKeywords)}) as given:
        result = average_surface(given["source"], request_of(given))
    frame = _frame(result.header, result.rows)
    if "units" in result.summary:
        frame.attrs["units"] = result.summary["units"]
    return frame


def _frame(header: Sequence[str], rows: Iterable[Iterable[object]]) -> DataFrame:
    import pandas as pd

    frame = pd.DataFrame(map(list, rows), columns=list(header))
    return frame.assign(time=parsed_times(frame["time"].tolist())) if list(header).count("time") == 1 else frame


def parsed_times(labels: Sequence[str]) -> Any:
    """Dates, unless the steps are numbers or names, or of a calendar that pandas lacks."""
    import pandas as pd

    if all(re.match(r"\d{4}-\d\d", str(label)) for label in set(labels)):
        with suppress(ValueError):
            return pd.to_datetime(list(labels), format="ISO8601").to_numpy()
    return np.array(labels, object)


def _typed(cells: Any) -> Any:
    """A file's text becomes numbers where nothing is lost by it, as the zero of the code 0123 would be."""
    import pandas as pd

    column = pd.Series(cells)
    if column.dtype.kind not in "iuf" and not column.astype(str).str.match(r"\s*0\d").any():
        with suppress(ValueError, TypeError):
            return pd.to_numeric(column)
    return column
