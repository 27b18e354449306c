"""What a variable's stored numbers stand for: missing values (CF 2.5.1) and packing (CF 8.1).

The library's own masking ignores an attribute of another type than the variable's, which many files have.
"""

import re
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import NDArray

from shepgrid.arrays import Flags, Floats
from shepgrid.readers.table import as_cells

_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")


def attribute(variable: Any, name: str) -> str:
    """As text, which is empty if there is none."""
    return str(variable.getncattr(name)).strip() if name in variable.ncattrs() else ""


def numbers_in(variable: Any, name: str) -> NDArray[Any]:
    """An attribute's numbers, even if they are written as text."""
    given = np.ravel(variable.getncattr(name) if name in variable.ncattrs() else [])
    if given.dtype.kind in "iuf":
        return given
    return np.array(_NUMBER.findall(" ".join(map(str, given))), np.float64)


def is_numeric(variable: Any) -> bool:
    return isinstance(variable.datatype, np.dtype) and variable.dtype.kind in "iuf"


def dimensions_of(variable: Any) -> tuple[str, ...]:
    """Without the length of its strings. Argo's flags have none: they are a character to each observation."""
    own = variable.dimensions
    if variable.dtype != "S1" or not own:
        return own
    others = variable.group().variables.values()
    return own if any(other.dimensions == own and is_numeric(other) for other in others) else own[:-1]


def cells_of(variable: Any) -> NDArray[Any]:
    """The whole variable, as numbers or text."""
    if is_numeric(variable):
        return decoded(variable)
    variable.set_auto_chartostring(False)
    if variable.dtype != "S1":
        return as_cells(np.ravel(np.asarray(variable[...], object))).reshape(variable.shape)
    variable.set_auto_mask(False)
    strings = np.asarray(variable[...])
    if dimensions_of(variable) != variable.dimensions:
        strings = np.ascontiguousarray(strings).view(f"S{strings.shape[-1]}")[..., 0]
    distinct, codes = np.unique(strings.ravel(), return_inverse=True)
    texts = np.array([text.decode(errors="replace").strip() for text in distinct], object)
    return texts[codes].reshape(strings.shape)


def decoded(variable: Any, index: Any = ..., is_axis: bool = False, full_bytes: bool = False) -> Floats:
    """The unpacked numbers, with NaN for whatever is missing.

    A grid's axis can lack nothing. With `full_bytes` a byte has no default fill, since a mask may well use 255.
    """
    variable.set_auto_maskandscale(False)
    stored = np.asarray(variable[index])
    stored = _signed_as_declared(variable, stored.astype(stored.dtype.newbyteorder("="), copy=False))
    scale, offset = numbers_in(variable, "scale_factor"), numbers_in(variable, "add_offset")
    with np.errstate(over="ignore", invalid="ignore"):
        # The attributes' type is the unpacked one.
        kind = np.result_type(stored, np.float32, *(part for part in (scale, offset) if part.size))
        unpacked = stored.astype(kind)
        if scale.size:
            unpacked *= scale[0]
        if offset.size:
            unpacked += offset[0]
        numbers = unpacked.astype(np.float64, copy=False)
        if not is_axis:
            is_packed = stored.dtype.kind != "f" and bool(scale.size or offset.size)
            real = unpacked if is_packed else None
            numbers[_is_code(variable, stored, real, full_bytes) | _is_invalid(variable, stored, real)] = np.nan
    return numbers


def _signed_as_declared(variable: Any, numbers: NDArray[Any]) -> NDArray[Any]:
    is_own_type = numbers.dtype.kind == "i" and numbers.itemsize == variable.dtype.itemsize
    return numbers.view(f"u{numbers.itemsize}") if is_own_type and _is_unsigned(variable) else numbers


def _is_unsigned(variable: Any) -> bool:
    """Classic files have no unsigned types. They say so in an attribute, or by a byte's valid range (CF 2.2)."""
    if (said := attribute(variable, "_Unsigned").lower()) or variable.dtype.itemsize > 1:
        return said == "true"
    is_packed = bool({"scale_factor", "add_offset"} & {*variable.ncattrs()})
    given = (numbers_in(variable, name) for name in ("valid_range", "valid_min", "valid_max"))
    limits = [limit for each in given if each.dtype.kind != "f" or not is_packed for limit in each.tolist()]
    return bool(limits) and min(limits) >= 0 and 127 < max(limits) <= 255


def _comparable(numbers: NDArray[Any], given: Any) -> tuple[NDArray[Any], Any]:
    """Both in single precision if either is, so that -99.9 is -99.9."""
    if numbers.dtype.kind == "f" and np.float32 in (numbers.dtype, given.dtype):
        return numbers.astype(np.float32, copy=False), np.float32(given)
    return numbers, given


def _is_code(variable: Any, stored: NDArray[Any], unpacked: NDArray[Any] | None, full_bytes: bool) -> Flags:
    fill = numbers_in(variable, "_FillValue")
    if not fill.size and stored.dtype.kind == variable.dtype.kind and not (full_bytes and stored.itemsize == 1):
        fill = np.array([netCDF4.default_fillvals[stored.dtype.str[1:]]], stored.dtype)
    found = np.zeros(stored.shape, bool)
    if stored.dtype == np.int64:
        found |= stored == np.iinfo(np.int64).min  # how xarray writes a time that is missing
    for codes in (fill, numbers_in(variable, "missing_value")):
        for code in _signed_as_declared(variable, codes):
            found |= np.equal(*_comparable(stored, code))
            if unpacked is not None and codes.dtype.kind == "f":
                found |= np.equal(*_comparable(unpacked, np.float32(code)))
    return found


def _is_invalid(variable: Any, stored: NDArray[Any], unpacked: NDArray[Any] | None) -> Flags:
    both = _signed_as_declared(variable, numbers_in(variable, "valid_range"))
    least, most = (_signed_as_declared(variable, numbers_in(variable, name)) for name in ("valid_min", "valid_max"))
    if both.size == 2:
        least, most = both[:1], both[1:]
    found = np.zeros(stored.shape, bool)
    if least.size and most.size and least[0] >= most[0]:  # a placeholder, such as 0 to 0
        return found
    for limit, is_beyond in ((least, np.less), (most, np.greater)):
        if limit.size:
            # Limits are packed as the data are, unless their type shows that they are not.
            numbers = unpacked if unpacked is not None and limit.dtype.kind == "f" else stored
            found |= is_beyond(*_comparable(numbers, limit[0]))
    return found
