"""The names of the files of a series that has one for each step, as in rain_{time:%Y%m%d}.tif."""

import glob
import os
import re
from typing import Any

from shepgrid.errors import UsageError
from shepgrid.time_axis import TimeAxis
from shepgrid.timeline import Timeline

_FIELD = re.compile(r"\{time(?::([^{}]+))?\}")


def names_steps(name: str) -> bool:
    """Any other braces are a part of the name."""
    if "{time" in _FIELD.sub("", name):
        raise UsageError(f"{name}: write the step as {{time}}, or with a format, as in {{time:%Y%m%d}}.")
    return "{time" in name


def step_names(pattern: str, timeline: Timeline) -> list[str]:
    """A plain {time} is the step's label without its colons, which Windows forbids.

    >>> from datetime import datetime
    >>> step_names("{time:%Y}/t_{time}.nc", Timeline.of_dates([datetime(2020, 2, 9, 6)]))
    ['2020/t_2020-02-09T060000.nc']
    """
    steps: dict[str, str] = {}
    for label, time in zip(timeline.labels, _times(timeline, slice(None)), strict=True):
        name = _named(pattern, label, time)
        if (other := steps.setdefault(os.path.normpath(name), label)) != label:
            raise UsageError(
                f"{pattern} would give the steps {other} and {label} one name, {name}. Use a finer format, or {{time}}."
            )
    return list(steps)


def _times(timeline: Timeline, steps: slice) -> list[Any]:
    axis = TimeAxis.of(timeline.units, {"calendar": timeline.calendar})
    return timeline.offsets[steps].tolist() if axis is None else axis.dates(timeline.offsets[steps])


def _named(pattern: str, label: str, time: Any) -> str:
    return _FIELD.sub(lambda field: _formatted(time, field[1]) if field[1] else label.replace(":", ""), pattern)


def _formatted(time: Any, form: str) -> str:
    is_number = isinstance(time, float)
    try:
        return format(int(time) if time.is_integer() else time, form) if is_number else str(time.strftime(form))
    except ValueError:
        kind, example = ("plain numbers", "03d") if is_number else ("dates", "%Y%m%d")
        raise UsageError(
            f"{{time:{form}}} does not suit the steps, which are {kind}. Write {{time}} or {{time:{example}}}."
        ) from None


def files_named_like(pattern: str, timeline: Timeline) -> list[str]:
    """Those whose names differ from the first step's only in the digits of its time."""
    label, time = timeline.labels[0], _times(timeline, slice(1))[0]
    wildcard, end = "", 0
    for field in _FIELD.finditer(pattern):
        stamp = glob.escape(_named(field[0], label, time))
        wildcard += glob.escape(pattern[end : field.start()]) + re.sub(r"\d", "[0-9]", stamp)
        end = field.end()
    return sorted(map(os.path.normpath, glob.glob(wildcard + glob.escape(pattern[end:]))))  # noqa: PTH207
