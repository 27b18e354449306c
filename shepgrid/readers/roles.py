"""Deciding which columns hold the coordinates and the value. Where two readings are plausible, the user decides."""

from collections.abc import Sequence

from shepgrid.errors import ShepgridError, listed
from shepgrid.options import ReadOptions
from shepgrid.readers.names import role_of
from shepgrid.readers.numbers import holds_numbers
from shepgrid.readers.table import Column, Table


def coordinate_columns(table: Table, options: ReadOptions) -> list[Column]:
    """x, then y and z if the points have them."""
    given = _given(table, options)
    free = [column for column in table.columns if column not in given.values()]
    if options.dims == 1 or (options.dims is None and _is_curve(table, given)):
        return [given.get("x") or _curve_axis(table, free)]

    geographic = {"x": _named(free, "lon"), "y": _named(free, "lat")}
    plane = {"x": _named(free, "x"), "y": _named(free, "y")}
    follows_plane = any(role_of(given[axis].name) == axis for axis in "xy" if axis in given)
    has_lon_lat = all(axis in given or geographic[axis] for axis in "xy")
    candidates = geographic if has_lon_lat and not follows_plane else plane
    columns = [given.get(axis) or _only(table, candidates[axis], axis, "--x and --y") for axis in "xy"]
    if "z" in given or options.dims == 3:
        columns.append(given.get("z") or _only(table, _named(free, "z", "depth"), "z", "--z"))
    if len(set(columns)) < len(columns):
        raise ShepgridError(f"{table.source}: --x, --y and --z must name different columns.")
    return columns


def value_column(table: Table, options: ReadOptions, coordinates: Sequence[Column]) -> Column:
    given = _given(table, options)
    if "value" in given:
        return given["value"]
    free = [c for c in table.columns if c not in coordinates and c not in given.values() and holds_numbers(c)]
    last_resort = free if len(coordinates) == 1 else _named(free, "z", "depth")
    return _only(table, _named(free, None) or last_resort, "value", "--value")


def _given(table: Table, options: ReadOptions) -> dict[str, Column]:
    keys = {role: getattr(options, role) for role in ("x", "y", "z", "value", "id")}
    return {role: table.find(key, f"--{role}") for role, key in keys.items() if key is not None}


def _named(columns: Sequence[Column], *roles: str | None) -> list[Column]:
    return [column for column in columns if role_of(column.name) in roles]


def _measured(columns: Sequence[Column]) -> list[Column]:
    return [column for column in columns if role_of(column.name) not in {"id", "name"} and holds_numbers(column)]


def _is_curve(table: Table, given: dict[str, Column]) -> bool:
    """Whether there is only one coordinate: two columns of numbers that are not a pair of map coordinates."""
    if "y" in given or "z" in given:
        return False
    others = [column for column in table.columns if column not in given.values()]
    if "x" in given and "value" in given and table.has_header:
        return not _named(others, "y", "lat") and role_of(given["x"].name) not in {"lon", "lat"}
    measured = _measured(table.columns)
    names = [column.name.lower() for column in table.columns]
    return len(measured) == 2 and (names == ["x", "y"] or not _named(table.columns, "y", "lat", "lon"))


def _curve_axis(table: Table, free: Sequence[Column]) -> Column:
    measured = _measured(free)
    named = _named(measured, "x") or _named(measured, "time", "depth", "z")
    return _only(table, named or (measured[:1] if len(_measured(table.columns)) == 2 else measured), "x", "--x")


def _only(table: Table, candidates: Sequence[Column], what: str, flags: str) -> Column:
    if len(candidates) == 1:
        return candidates[0]
    if candidates:
        names = listed((column.name for column in candidates), most=12)
        raise ShepgridError(f"{table.source}: the {what} column could be any of {names}. Choose with {flags}.")
    if not table.has_header:
        raise ShepgridError(f"{table.source} has no header. Give its columns by number, such as --x 1 --y 2 --value 3.")
    raise ShepgridError(f"{table.source}: no {what} column among {table.names()}. Name it with {flags}.")
