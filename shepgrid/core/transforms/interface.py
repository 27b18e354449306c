"""What a transform is: the way from some variables to the fields that are interpolated, and back."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar

from numpy.typing import NDArray

from shepgrid.arrays import Floats, Indices
from shepgrid.bounds import Bounds
from shepgrid.core.geometry.duplicates import merge_values
from shepgrid.core.nodes import Nodes
from shepgrid.core.outliers import find_suspects
from shepgrid.core.surface import Surface
from shepgrid.points import Points

if TYPE_CHECKING:
    from shepgrid.core.uncertainty.predictive import Predictive

Item = TypeVar("Item")
Parameters = dict[str, Any]
FitField = Callable[[int | None, Nodes], Surface]
"""It is given a field's nodes, and the field's number if that stands for the same thing at every step."""


class Transform(ABC):
    """Plain arithmetic on nodes and arrays. It is sent to other machines, so it holds no file.

    It is given the variables of one step: all of them if it couples them, and otherwise one at a time. Each sequence
    below has an item for each of those variables, or for each field. A subclass must have `forward` and `inverse`.
    The rest suits a plain number with a field of its own. Each array that `inverse` returns is masked in place.
    """

    flag: ClassVar[str | None] = None
    """The flag that asks for it."""
    couples_variables: ClassVar[bool] = False
    """Whether a field depends on more than one variable. If so, a step that lacks a variable has no values."""
    has_distribution: ClassVar[bool] = False
    """Whether it has `inverse_distributions`. If not, the table of combinations must refuse the uncertainty's flags."""
    period: ClassVar[float | None] = None
    """If the values lie on a circle, a full turn."""
    is_logarithmic: ClassVar[bool] = False
    """Whether errors are best told as ratios."""
    noun: ClassVar[str] = "values"
    """What a message calls them."""

    def together(self, variables: Iterable[Item]) -> Iterator[list[Item]]:
        """The variables, in the lists in which it takes them."""
        if self.couples_variables:
            return iter([list(variables)])
        return ([variable] for variable in variables)

    # To the fields and back

    def fit(self, variables: Sequence[Nodes], fit: FitField) -> tuple[Self, Sequence[Surface]]:
        """The `fitted` copy, and a surface for each field."""
        fitted = self.fitted(variables)
        fields = fitted.forward(variables)
        if (known := variables[0].known) is not None:
            fields = [field.with_known(its) for field, its in zip(fields, fitted.forward([known]), strict=True)]
        return fitted, [fit(number, field) for number, field in enumerate(fields)]

    def fitted(self, variables: Sequence[Nodes]) -> Self:
        """A copy with whatever it estimates from the data of one step."""
        return self

    @abstractmethod
    def forward(self, variables: Sequence[Nodes]) -> Sequence[Nodes]:
        """The fields, each with its bounds at its nodes. The variables need not share their positions."""

    def field_bounds(self, bounds: Sequence[Bounds]) -> Sequence[Bounds]:
        """The fields' bounds at some places, from those of the variables."""
        return bounds

    def bounds_of(self, earlier: Sequence[Floats], bounds: Sequence[Bounds]) -> Bounds:
        """Those of the next field, given the values of the fields before it."""
        return self.field_bounds(bounds)[len(earlier)]

    def outer_bounds(self, bounds: Sequence[Bounds]) -> Sequence[Bounds]:
        """Those that the variables keep, given those that were asked for."""
        return bounds

    @abstractmethod
    def inverse(self, fields: Sequence[Floats], bounds: Sequence[Bounds]) -> Sequence[Floats]:
        """The variables at some places, from the fields' values and the variables' bounds there."""

    def inverse_gradients(
        self, gradients: Sequence[Floats], values: Callable[[], Sequence[Floats]], bounds: Sequence[Bounds]
    ) -> Sequence[Floats]:
        """The chain rule for `inverse`, under constant bounds. The fields' `values` are computed only on demand."""
        raise NotImplementedError

    def inverse_distributions(self, fields: "Sequence[Predictive]", bounds: Sequence[Bounds]) -> "Sequence[Predictive]":
        """The variables' predictive distributions at some places, from those of the fields."""
        raise NotImplementedError

    def inverse_of_draws(
        self, fields: Sequence[Floats], estimates: Sequence[Floats], bounds: Sequence[Bounds]
    ) -> Sequence[Floats]:
        """The variables, from values that were drawn from the distributions around the fields' `estimates`."""
        return self.inverse(fields, bounds)

    def store(
        self, variables: Sequence[Floats], bounds: Sequence[Bounds], dtype: str, strict: bool
    ) -> Sequence[NDArray[Any]]:
        """Round what `inverse` gave to `dtype`, so that every constraint holds exactly."""
        return [
            its.store(values, dtype, strict) for values, its in zip(variables, self.outer_bounds(bounds), strict=True)
        ]

    # What the output records

    @property
    def settings(self) -> Parameters:
        """The options that ask for it."""
        return {}

    def parameters(self, fields: Sequence[Parameters]) -> Sequence[Parameters]:
        """What was chosen for each variable, from what the method chose for each field."""
        return fields

    # The readings themselves

    def admit(self, variables: Sequence[Points]) -> Sequence[Points]:
        """The readings of all steps, as `forward` needs them. Here is where to refuse any, naming their rows."""
        return variables

    def canonical(self, values: Floats) -> Floats:
        """The same values, each written in the usual way."""
        return values

    def differences(self, estimates: Floats, observed: Floats) -> Floats:
        """The residuals that validation scores."""
        return estimates - observed

    def merge_duplicates(self, values: Floats, groups: Indices, rule: str) -> Floats:
        """One value for each group: its "mean", "median" or "first". It is NaN if the group's values cancel."""
        return merge_values(values, groups, rule)

    def summands(self, values: Floats) -> Sequence[Floats]:
        """The numbers that --bin averages in place of the values."""
        return [values]

    def mean_from(self, means: Sequence[Floats]) -> Floats:
        """The mean of some values, from the means of their `summands`. It is NaN if they cancel."""
        return means[0]

    def suspects(self, nodes: Nodes) -> tuple[Indices, float, float] | None:
        """The nodes that look like gross errors, if any do, and the least and the most that their neighbours read."""
        indices, lowest, highest = find_suspects(nodes)
        return (indices, lowest.min(), highest.max()) if len(indices) else None


class Identity(Transform):
    """Each variable is interpolated as it stands."""

    has_distribution = True

    def forward(self, variables: Sequence[Nodes]) -> Sequence[Nodes]:
        return variables

    def inverse(self, fields: Sequence[Floats], bounds: Sequence[Bounds]) -> Sequence[Floats]:
        return fields

    def inverse_gradients(
        self, gradients: Sequence[Floats], values: Callable[[], Sequence[Floats]], bounds: Sequence[Bounds]
    ) -> Sequence[Floats]:
        return gradients

    def inverse_distributions(self, fields: "Sequence[Predictive]", bounds: Sequence[Bounds]) -> "Sequence[Predictive]":
        return fields
