"""All that one run was asked for."""

from dataclasses import dataclass, field

from shepgrid.options.bounds import BoundOptions
from shepgrid.options.checks import check_exclusive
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
    output: OutputOptions = field(default_factory=OutputOptions)
    plot: PlotOptions = field(default_factory=PlotOptions)
    validation: ValidationOptions = field(default_factory=ValidationOptions)
    running: RunOptions = field(default_factory=RunOptions)

    def __post_init__(self) -> None:
        check_exclusive(group=self.reading.group, against=self.validation.against)
