"""All that one run was asked for."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, get_type_hints

from shepgrid.errors import UsageError
from shepgrid.options.areas import AreaOptions
from shepgrid.options.bounds import BoundOptions
from shepgrid.options.checks import check_exclusive, number_or_auto, several
from shepgrid.options.fitting import FitOptions
from shepgrid.options.grid import GridOptions, MaskOptions
from shepgrid.options.output import OutputOptions, PlotOptions, ValidationOptions
from shepgrid.options.reading import ReadOptions
from shepgrid.options.running import RunOptions
from shepgrid.options.uncertainty import UncertaintyOptions


@dataclass(frozen=True, kw_only=True)
class Request:
    """Each field of a group is the flag, and the Python keyword, of the same name."""

    reading: ReadOptions = field(default_factory=ReadOptions)
    bounds: BoundOptions = field(default_factory=BoundOptions)
    fit: FitOptions = field(default_factory=FitOptions)
    uncertainty: UncertaintyOptions = field(default_factory=UncertaintyOptions)
    grid: GridOptions = field(default_factory=GridOptions)
    masks: MaskOptions = field(default_factory=MaskOptions)
    areas: AreaOptions = field(default_factory=AreaOptions)
    output: OutputOptions = field(default_factory=OutputOptions)
    plot: PlotOptions = field(default_factory=PlotOptions)
    validation: ValidationOptions = field(default_factory=ValidationOptions)
    running: RunOptions = field(default_factory=RunOptions)

    def __post_init__(self) -> None:
        check_exclusive(group=self.reading.group, against=self.validation.against)
        if self.reading.bin is not None and self.fit.duplicates != "mean":
            raise UsageError(f"--bin takes the mean of duplicates too. Drop it, or --duplicates {self.fit.duplicates}.")
        if self.fit.angle:
            self._check_angle()

    def _check_angle(self) -> None:
        on_a_line = {
            "--positive": self.bounds.positive,
            "--lower": self.bounds.lower is not None,
            "--upper": self.bounds.upper is not None,
            "--strict": self.fit.strict,
            **{f"--{statistic.kind}": True for statistic in self.uncertainty.statistics},
            "--covariate": bool(self.reading.covariates),
            "--sigma": self.reading.sigma is not None,
            "--gradient": bool(self.reading.gradient),
        }
        if flag := next((flag for flag, is_given in on_a_line.items() if is_given), None):
            raise UsageError(
                f"--angle cannot be combined with {flag}: directions lie on a circle, and come back in [0, 360). "
                f"Drop {flag}."
            )


GROUPS: Mapping[str, Any] = get_type_hints(Request)
FIELDS = frozenset(each.name for group in GROUPS.values() for each in fields(group))


def request_of(arguments: Mapping[str, Any], but: Collection[str] = ()) -> Request:
    """Each flag or keyword fills the fields of its name. None is the default, as is "" where that is a word."""
    given = {name: value for name, value in arguments.items() if value is not None and name not in but}
    given |= {name: number_or_auto(given.get(name), name) for name in ("damping", "z_scale")}

    def filled(group: Any) -> Any:
        own = [each for each in fields(group) if each.name in given]
        own = [each for each in own if not (isinstance(each.default, str) and given[each.name] == "")]
        return group(
            **{each.name: several(given[each.name]) if each.default == () else given[each.name] for each in own}
        )

    return Request(**{name: filled(group) for name, group in GROUPS.items()})
