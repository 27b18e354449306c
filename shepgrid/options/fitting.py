"""How to fit a surface."""

from dataclasses import dataclass

from shepgrid.errors import UsageError
from shepgrid.options.checks import are_numbers, check_choices, check_counts


class _Default(str):
    """Equal to the same word when it is given, but told apart from it."""

    __slots__ = ()


@dataclass(frozen=True, kw_only=True)
class FitOptions:
    method: str = "adaptive"
    nq: int | None = None
    nw: int | None = None
    radii: str | None = None
    damping: float | None = None
    """None leaves it to the method, as for `z_scale`."""
    z_scale: float | None = None
    lapse_rate: float | None = None
    """The change of the value as z, as it was given, grows by one. None leaves it to the method, and 0 is none."""
    strict: bool = False
    smooth: bool = False
    angle: bool = False
    log: bool = False
    ordered: bool = False
    sum: float | None = None
    duplicates: str = _Default("mean")

    @property
    def duplicates_given(self) -> bool:
        return not isinstance(self.duplicates, _Default)

    def __post_init__(self) -> None:
        check_choices(duplicates=self.duplicates, method=self.method, radii=self.radii)
        check_counts(nq=self.nq, nw=self.nw)
        if self.sum is not None and not (are_numbers([self.sum], 1) and 1e-100 <= self.sum <= 1e100):
            raise UsageError(f"--sum takes the total of the parts, such as 100 or 1, not {self.sum!r}.")
