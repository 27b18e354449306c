"""What a variable is, by its attributes (CF chapter 4), or failing those by its name."""

import re
from typing import Any

from shepgrid.layers import MEMBERS, STATISTIC
from shepgrid.readers.cells.column_names import role_of
from shepgrid.readers.cells.units import size_in
from shepgrid.readers.formats.netcdf.times import is_time
from shepgrid.readers.formats.netcdf.values import attribute

_OF_A_MAP = {
    **{f"projection_{axis}{kind}_coordinate": axis for axis in "xy" for kind in ("", "_angular")},
    **{"grid_longitude": "x", "grid_latitude": "y"},
}
_STANDARD = {
    **{"longitude": "lon", "latitude": "lat", "time": "time"},
    **{"depth": "depth", "altitude": "z", "height": "z", "surface_altitude": "z"},
    **{"station_id": "id", "platform_id": "id", "platform_name": "name"},
}
_AIDS = "bounds", "climatology", "ancillary_variables", "grid_mapping", "coordinates"


def role(variable: Any) -> str | None:
    """One of a column's roles, or None for what may be a measurement."""
    units, standard, axis = (attribute(variable, name).lower() for name in ("units", "standard_name", "axis"))
    name = variable.name.lower()
    by_name = {"rlon": "x", "rlat": "y"}.get(name) or role_of(variable.name)
    if attribute(variable, "cf_role"):
        return "id"
    if attribute(variable, "flag_meanings") or name.endswith(("flag", "_qc", "bnds", "bounds")):
        return "flag"
    if standard in _OF_A_MAP:
        return _OF_A_MAP[standard]
    if match := re.fullmatch(r"degrees?[_ ]?(e|east|n|north)", units):
        return "lon" if match[1][0] == "e" else "lat"
    if is_time(attribute(variable, "units")):
        return "time"
    by_name = _STANDARD.get(standard) or by_name
    if axis == "z" or _is_vertical(variable, by_name):
        return "depth" if (positive(variable) or "down" * (by_name == "depth")) == "down" else "z"
    return by_name or (axis if axis in ("x", "y") else None)


def positive(variable: Any) -> str | None:
    """Whether a vertical quantity grows "up" or "down", if the file says. Pressure grows downward."""
    if (said := attribute(variable, "positive").lower()) in ("up", "down"):
        return said
    words = attribute(variable, "standard_name").split("_")
    if words[0] == "depth" or words[:3] == ["sea", "floor", "depth"] or _is_pressure(variable):
        return "down"
    return "up" if {"altitude", "height"} & set(words) else None


def aids(variables: Any) -> set[str]:
    """The names of the variables that serve others."""
    variables = list(variables)
    named = {word.rstrip(":") for each in variables for name in _AIDS for word in attribute(each, name).split()}
    return named | {each.name for each in variables if attribute(each, STATISTIC) == MEMBERS}


def _is_vertical(variable: Any, by_name: str | None) -> bool:
    """Fluxes and stresses have a `positive` too, and a pressure may be what was measured."""
    others = variable.group().variables.values()
    if not attribute(variable, "positive"):
        return by_name is None and _is_pressure(variable) and _is_coordinate(variable, others)
    if by_name in ("z", "depth") or _is_coordinate(variable, others):
        return True
    if re.search("flux|stress|upward|downward|tendency", attribute(variable, "standard_name")):
        return False
    units = attribute(variable, "units")
    return units.lower() in ("", "level", "layer", "sigma_level") or bool(size_in(units, "m") or size_in(units, "Pa"))


def _is_coordinate(variable: Any, others: Any) -> bool:
    name = variable.name
    return variable.dimensions == (name,) or any(name in attribute(other, "coordinates").split() for other in others)


def _is_pressure(variable: Any) -> bool:
    units = attribute(variable, "units")
    # Every variable is asked, and most units are not worth loading the library for.
    return bool(re.search("pa|bar|[dm]b|atm|torr|hg|psi", units, re.I) and size_in(units, "Pa"))
