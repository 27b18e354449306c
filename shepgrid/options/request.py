"""All that one run was asked for."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, get_type_hints

from shepgrid.options.areas import AreaOptions
from shepgrid.options.barriers import BarrierOptions, breaklines_of, line_sources
from shepgrid.options.bounds import BoundOptions
from shepgrid.options.checks import flags_given, number_or_auto, several
from shepgrid.options.combinations import Fact, Stage, check_combinations, those_that_hold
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
    barriers: BarrierOptions = field(default_factory=BarrierOptions)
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
        self.check(Stage.OPTIONS)

    def check(self, stage: Stage, *facts: str, **words: object) -> None:
        """Refuse what does not combine at this stage, among the flags that were given and the `facts`."""
        groups = (getattr(self, group.name) for group in fields(self))
        flags = [name for group in groups for name in flags_given(group)]
        own = {
            Fact.CENSORED: self.reading.below_limit == "censored",
            Fact.LAPSE_RATE: bool(self.fit.lapse_rate),
            Fact.SEVERAL_VALUES: len(set(self.reading.value)) > 1,
        }
        flags += those_that_hold(own)
        check_combinations(stage, [*flags, *facts], self.fit.method, duplicates=self.fit.duplicates, **words)


GROUPS: Mapping[str, Any] = get_type_hints(Request)
FIELDS = frozenset(each.name for group in GROUPS.values() for each in fields(group))


def request_of(arguments: Mapping[str, Any], but: Collection[str] = ()) -> Request:
    """Each flag or keyword fills the fields of its name. None is the default, as is "" where that is a word."""
    given = {name: value for name, value in arguments.items() if value is not None and name not in but}
    given |= {name: number_or_auto(given.get(name), name) for name in ("damping", "z_scale")}
    given["lapse_rate"] = number_or_auto(given.get("lapse_rate"), "lapse_rate", may_be_negative=True)
    given |= {"barriers": line_sources(given.get("barriers")), "breaklines": breaklines_of(given.get("breaklines"))}

    def filled(group: Any) -> Any:
        own = [each for each in fields(group) if each.name in given]
        own = [each for each in own if not (isinstance(each.default, str) and given[each.name] == "")]
        return group(
            **{each.name: several(given[each.name]) if each.default == () else given[each.name] for each in own}
        )

    return Request(**{name: filled(group) for name, group in GROUPS.items()})
