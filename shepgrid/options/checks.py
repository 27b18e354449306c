"""What the groups of options share: the choices, and the wording of a refusal."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields
from numbers import Real
from os import PathLike
from typing import Any, TypeVar

from shepgrid.errors import UsageError
from shepgrid.options.methods import METHODS

Item = TypeVar("Item", bound=str | float | PathLike[str])

CHOICES: Mapping[str, Sequence[object]] = {
    "below_limit": ("half", "zero", "limit", "drop", "censored"),
    "decimal": (".", ","),
    "dims": (1, 2, 3),
    "dtype": ("float32", "float64"),
    "duplicates": ("mean", "median", "first", "error"),
    "method": tuple(METHODS),
    "out_of_bounds": ("error", "clip", "drop"),
    "radii": ("renka", "franke-nielson"),
}
_PLURALS = "covariates", "barriers", "breaklines"
_LARGEST = 1e100  # as for the values themselves, whose squares must fit in a float


def flag(name: str) -> str:
    """The flag for an option's field or keyword."""
    return "--" + (name[:-1] if name in _PLURALS else name).replace("_", "-")


def flags_given(group: Any) -> list[str]:
    """The flags that set a group of options apart from its defaults."""
    return [flag(each.name) for each in fields(group) if _differs(getattr(group, each.name), each.default)]


def _differs(value: Any, default: object) -> bool:
    if value is default:
        return False
    if isinstance(default, bool | tuple):
        return bool(value) != bool(default)
    return default is None or value != default


def several(given: Item | Iterable[Item] | None) -> tuple[Item, ...]:
    """An option that may repeat.

    >>> several(None), several("rain"), several([1, 2])
    ((), ('rain',), (1, 2))
    """
    if isinstance(given, Iterable) and not isinstance(given, str):
        return tuple(given)
    return () if given is None else (given,)


def check_choices(**given: object) -> None:
    for name, chosen in given.items():
        if chosen is not None and chosen not in CHOICES[name]:
            raise UsageError(f"{flag(name)} cannot be {chosen!r}; choose from {', '.join(map(str, CHOICES[name]))}.")


def check_counts(**given: int | None) -> None:
    for name, number in given.items():
        if number is not None and (not hasattr(number, "__index__") or number < 1):
            raise UsageError(f"{flag(name)} must be a whole number, 1 or more, not {number!r}.")


def are_numbers(given: object, *counts: int, kind: type = Real) -> bool:
    """Whether it is a row of finite numbers, as many as one of the `counts`.

    >>> are_numbers((1, 2.5), 2), are_numbers("12", 2), are_numbers(12, 2)
    (True, False, False)
    """
    if not isinstance(given, Collection) or len(given) not in counts:
        return False
    return all(isinstance(each, kind) for each in given) and all(map(math.isfinite, given))


def check_exclusive(**given: object) -> None:
    """Refuse the first option beside any of the others."""
    (name, first), *others = given.items()
    for other, second in others:
        if first is not None and second is not None:
            raise UsageError(f"{flag(name)} and {flag(other)} cannot be combined; drop one of them.")


def number_or_auto(given: float | str | None, name: str, may_be_negative: bool = False) -> float | None:
    """None if it is left to the method."""
    if given is None or given == "auto":
        return None
    least = -_LARGEST if may_be_negative else 0
    with suppress(TypeError, ValueError):
        if least <= float(given) <= _LARGEST:
            return float(given)
    wanted = "a finite number" if may_be_negative else "a number, 0 or more"
    raise UsageError(f"{flag(name)} takes 'auto' or {wanted}, not {given!r}.")
