"""From click's parameters to a request."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any, get_type_hints

from shepgrid.options import Request
from shepgrid.options.checks import number_or_auto

GROUPS: Mapping[str, Any] = get_type_hints(Request)
FIELDS = frozenset(field.name for group in GROUPS.values() for field in fields(group))


def request_of(parameters: Mapping[str, Any]) -> Request:
    """Each flag that was given fills the fields of its name."""
    given = {name: value for name, value in parameters.items() if value is not None}
    given |= {name: number_or_auto(given.get(name), name) for name in ("damping", "z_scale")}
    return Request(
        **{
            name: group(**{field.name: given[field.name] for field in fields(group) if field.name in given})
            for name, group in GROUPS.items()
        }
    )
