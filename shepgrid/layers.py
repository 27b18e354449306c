"""What a grid holds: each quantity's estimate, and the statistics of its uncertainty."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from shepgrid.options.uncertainty import Statistic
from shepgrid.points import Quantity

STATISTIC, STATISTIC_OF = "statistic", "statistic_of"
"""The tags or attributes that tell such a layer in a file: its statistic's name, and its estimate's."""
MEMBERS, REALIZATION = "members", "realization"
"""In CF's terms a quantity's members are one variable: the end of its name, and its dimension."""
BOUNDS = "estimate_bounds"
"""The attribute that says how far an estimate plus or minus its standard deviation can go."""
_NAME = re.compile(r"std|(p|above_|member_)(minus_)?(\d+)(?:_(\d+))?")


class Layer(NamedTuple):
    quantity: Quantity
    statistic: Statistic | None = None
    """None for the estimate."""

    @property
    def name(self) -> str:
        return self.quantity.name if self.statistic is None else f"{self.quantity.name}_{self.statistic.name}"

    @property
    def units(self) -> str | None:
        return "1" if self.statistic is not None and self.statistic.kind == "above" else self.quantity.units

    @property
    def long_name(self) -> str:
        """
        >>> [Layer(Quantity("rain", "mm"), statistic_named(name)).long_name for name in ("p97_5", "above_10")]
        ['percentile 97.5 of rain', 'probability of rain above 10 mm']
        """
        name, units = self.quantity.attributes.get("long_name") or self.quantity.name, self.quantity.units
        if self.statistic is None:
            return name
        number = f"{self.statistic.number:.15g}"
        return {
            "std": f"standard deviation of {name}",
            "percentile": f"percentile {number} of {name}",
            "member": f"member {number} of {name}",
            "above": f"probability of {name} above {number}" + f" {units}" * (units not in (None, "", "1")),
        }[self.statistic.kind]


def layers_of(quantities: Sequence[Quantity], statistics: Sequence[Statistic]) -> list[Layer]:
    """The estimates come first, so that asking for more does not move them."""
    return [*map(Layer, quantities), *(Layer(each, statistic) for each in quantities for statistic in statistics)]


def layer_numbers(variable: int, variables: int, statistics: int) -> list[int]:
    """Where one variable's estimate and statistics are in `layers_of`."""
    return [variable, *(variables + variable * statistics + number for number in range(statistics))]


def statistic_named(name: object) -> Statistic | None:
    """
    >>> statistic_named("above_minus_0_5"), statistic_named("mean")
    (Statistic(kind='above', number=-0.5), None)
    """
    if not (match := _NAME.fullmatch(str(name))):
        return None
    if name == "std":
        return Statistic("std")
    number = float(f"{'-' * bool(match[2])}{match[3]}.{match[4] or 0}")
    return Statistic("percentile" if match[1] == "p" else "above" if match[1] == "above_" else "member", number)
