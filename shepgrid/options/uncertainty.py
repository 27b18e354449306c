"""What to say of the predictive distribution, beside the estimate."""

import math
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Literal, NamedTuple

from shepgrid.errors import UsageError
from shepgrid.options.checks import check_counts

MOST_MEMBERS = 1000


class Statistic(NamedTuple):
    kind: Literal["std", "percentile", "above", "member"]
    number: float = math.nan
    """The percentile, the value to exceed, or the member's number from 1."""

    @property
    def name(self) -> str:
        """A column's name, and the end of a variable's.

        >>> [Statistic(*each).name for each in [("std",), ("percentile", 97.5), ("above", 10), ("above", -0.5)]]
        ['std', 'p97_5', 'above_10', 'above_minus_0_5']
        """
        digits = f"{Decimal(repr(float(self.number) + 0.0)).normalize():f}".replace(".", "_").replace("-", "minus_")
        return {"std": "std", "percentile": f"p{digits}"}.get(self.kind, f"{self.kind}_{digits}")


@dataclass(frozen=True, kw_only=True)
class UncertaintyOptions:
    std: bool = False
    percentile: tuple[float, ...] = ()
    above: tuple[float, ...] = ()
    members: int | None = None
    seed: int | None = None

    @property
    def statistics(self) -> tuple[Statistic, ...]:
        """In the order in which they are written, each once. The members come last."""
        asked = [
            *[Statistic("std")] * bool(self.std),
            *(Statistic("percentile", float(number)) for number in self.percentile),
            *(Statistic("above", float(number)) for number in self.above),
            *(Statistic("member", float(number + 1)) for number in range(self.members or 0)),
        ]
        return tuple({statistic.name: statistic for statistic in asked}.values())

    def drawn_with(self, is_for_means: bool = False) -> dict[str, int]:
        """What an output records of its members. A mean's statistics are read from members too."""
        if not (self.members or (is_for_means and self.statistics)):
            return {}
        return {"seed": int(self.seed or 0)} | ({"members": int(self.members)} if self.members else {})

    def check_seed(self, is_for_means: bool = False) -> None:
        if self.seed is not None and not self.drawn_with(is_for_means):
            flags = "--members, --std, --percentile or --above" if is_for_means else "--members"
            raise UsageError(f"--seed changes nothing without {flags}. Drop it, or give --members N.")

    def __post_init__(self) -> None:
        check_counts(members=self.members)
        if (self.members or 0) > MOST_MEMBERS:
            raise UsageError(
                f"--members {self.members} is over the limit of {MOST_MEMBERS:,}. For more, run another --seed."
            )
        if self.seed is not None and not (hasattr(self.seed, "__index__") and 0 <= self.seed < 2**63):
            raise UsageError(f"--seed must be a whole number from 0 to 2^63 - 1, not {self.seed!r}.")
        for number in self.percentile:
            if not (isinstance(number, Real) and 0 < float(number) < 100):
                raise UsageError(f"--percentile takes a number above 0 and below 100, such as 95, not {number!r}.")
        for number in self.above:
            if not (isinstance(number, Real) and math.isfinite(number)):
                raise UsageError(f"--above takes a finite value in the data's units, not {number!r}.")
