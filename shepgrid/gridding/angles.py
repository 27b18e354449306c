"""Which readings --angle can take for directions, and the notice for directions that lack it."""

import logging
import math
import re
from collections.abc import Sequence

import numpy as np

from shepgrid.arrays import Flags, Floats
from shepgrid.core.transforms.circle import FULL_TURN
from shepgrid.errors import ShepgridError, counted
from shepgrid.options import Request
from shepgrid.points import Points, Quantity
from shepgrid.readers.cells.column_names import BRACKETS, is_direction
from shepgrid.readers.tables.columns.sentinels import keeps_codes

log = logging.getLogger(__name__)

_CODES = 555, 666, 777, 888, 990, 995, 996, 997, 998, 999, 999.9, 8888, 9990, 9999
"""What weather services write for a calm, a variable wind or a gap. Some write them negative."""
_DEGREES = re.compile(r"[°º]|deg|arc_?deg|grad$|grados|gradi|graus|graden|grader", re.IGNORECASE)
_OTHER_ANGLES = re.compile(r"rad(ians?)?|gons?|grades?|gradians?|mils?", re.IGNORECASE)
_FEWEST_TO_JUDGE = 10  # fewer directions may all be within 2 pi degrees of north by chance


def check_directions(points: Points, request: Request) -> None:
    """With --angle, refuse other units than degrees, and codes that would pass for directions."""
    if request.fit.angle:
        _check_units(points, bool(request.reading.units))
        _check_range(points, keeps_codes(request.reading))


def kinds_of_directions(values: Floats) -> list[Flags]:
    """The sorts of reading that `check_directions` counts or looks for, which a stream's digest must keep apart."""
    sizes = np.abs(values)
    large = values[sizes > FULL_TURN]
    codes = np.unique(large[_are_codes(large)])
    exact = [values == value for value in (0, FULL_TURN, *codes)]
    return [*exact, values < 0, sizes > FULL_TURN / 2, sizes > FULL_TURN, values > np.floor(values)]


def _are_codes(values: Floats) -> Flags:
    return np.isin(np.abs(values).round(3), _CODES)


def note_directions(variables: Sequence[Points], request: Request) -> None:
    """Say where the values' names and --angle disagree."""
    is_angle = request.fit.angle
    named = [_is_direction(points.quantity) for points in variables]
    for points, is_named in zip(variables, named, strict=True):
        if is_named and not is_angle:
            log.warning(
                "%r is named like a direction, but is taken for a plain number, so halfway from 350 to 10 is 180. "
                "For directions in degrees, give --angle.",
                points.quantity.name,
            )
        elif is_angle and any(named) and not is_named:
            log.warning(
                "--angle takes every --value for a direction, %r too. If it is none, give it a run of its own.",
                points.quantity.name,
            )


def _is_direction(quantity: Quantity) -> bool:
    units = quantity.units
    if units not in (None, "", "1") and not (_DEGREES.match(str(units)) or _OTHER_ANGLES.fullmatch(str(units))):
        return False
    names = quantity.name, *(quantity.attributes.get(key, "") for key in ("standard_name", "long_name"))
    return any(map(is_direction, names))


def _check_units(points: Points, are_given: bool) -> None:
    name = points.quantity.name
    units = points.quantity.units
    said = [units or ""] if are_given else [units or "", *BRACKETS.findall(name), *name.split("_")[1:][-1:]]
    if other := next((text for text in said if _OTHER_ANGLES.fullmatch(text.strip())), None):
        raise ShepgridError(
            f"{points.source}: {name!r} is in {other}, and --angle takes degrees. Convert it, or if it is in degrees, "
            "give --units degree."
        )
    is_small = len(points) >= _FEWEST_TO_JUDGE and np.abs(points.values).max() <= math.tau
    if is_small and not units and (points.values % 1).any():
        log.warning("No value of %r passes 2 pi, but --angle takes them for degrees. Convert any radians.", name)


def _check_range(points: Points, keep_codes: bool) -> None:
    values = points.values
    beyond = np.abs(values) > FULL_TURN
    is_code = _are_codes(values)
    # Among headings that count whole turns, such a number is one more heading.
    if is_code.any() and not keep_codes and 2 * points.count(is_code) >= points.count(beyond):
        codes = np.unique(values[is_code])
        raise ShepgridError(
            f"{points.source} has {counted(points.count(is_code), 'value')} like a code for a calm, a variable "
            f"direction or a gap ({points.name_rows(is_code)}). "
            f"Skip them with {' '.join(f'--missing {code:g}' for code in codes)}, "
            "or take them modulo 360 with --missing none."
        )
    # Data that are only rounded to north have about as many at 360 as at 0.
    if (zeros := points.count(values == 0)) > 2 * points.count(values == FULL_TURN) > 0 and not keep_codes:
        log.warning(
            "Took %s of 0 for north, though north is also written 360. If 0 is a calm, give --missing 0.",
            counted(zeros, "direction"),
        )
    unsigned = (values < 0) | beyond
    signed = np.abs(values) > FULL_TURN / 2
    stray = signed if points.count(signed) < points.count(unsigned) else unsigned
    if stray.any():
        log.warning(
            "Took %s outside %s modulo 360, such as %.10g (%s). Give any code for a calm or a gap to --missing.",
            counted(points.count(stray), "direction"),
            "-180 to 180" if stray is signed else "0 to 360",
            values[stray.argmax()],
            points.name_rows(stray),
        )
