"""What combines with what: one table, which also gives the messages.

A run has features: the flags that were given, and the `Fact`s about its command and its data. Whatever no row refuses
is allowed. Facts come to light as the run goes on, so each row stands under the `Stage` at which it is checked.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from enum import Enum, StrEnum, auto
from typing import NamedTuple, TypeVar

from shepgrid.errors import UsageError, listed
from shepgrid.options.methods import METHODS, Method

Feature = TypeVar("Feature", bound=str)


class Fact(StrEnum):
    """A feature of a run that is no flag."""

    AVERAGE = auto()
    """The command is `average`."""
    ONE_D = auto()
    TWO_D = auto()
    THREE_D = auto()
    VOLUME = auto()
    """The points are 3D, and there is no --dem to put them on a surface."""
    MESH = auto()
    """The cells each have their own lon and lat."""
    ONE_BOUND = auto()
    TWO_BOUNDS = auto()
    RASTER_BOUND = auto()
    TOO_MANY_NEIGHBOURS = auto()
    """--nq is more than kriging has room for."""
    CENSORED = "--below-limit censored"
    LAPSE_RATE = "--lapse-rate NUMBER"
    """One other than 0 is given."""
    SEVERAL_VALUES = auto()
    STATISTICAL_METHOD = auto()
    COPYING_METHOD = auto()
    UNCERTAINTY = auto()
    """An `Interpolator` is asked for it."""


class Stage(Enum):
    OPTIONS = auto()
    """Before any file is read."""
    POINTS = auto()
    """The points have been read."""
    METHOD = auto()
    """The points have been admitted, and the method is to take them."""
    GRID = auto()
    """The cells are to be laid out."""
    SURFACE = auto()
    """One field is to be fitted, or its uncertainty is. Only the options of the fit are at hand."""
    PLOT = auto()
    """A picture is to be drawn. Only its own flags, and --angle, are at hand."""


class Excludes(NamedTuple):
    """The feature is refused beside any of the others. In the message, {other} is the first of them that is there."""

    feature: str
    others: Sequence[str]
    message: str


class Needs(NamedTuple):
    """The feature is refused without one of the others."""

    feature: str
    others: Sequence[str]
    message: str


class NeedsMethod(NamedTuple):
    """Each of the features is refused unless the method `can`. The message goes on to name the methods that can."""

    features: Sequence[str]
    can: Callable[[Method], bool]
    problem: str = "does not take {feature}"


Rule = Excludes | Needs | NeedsMethod

_STATISTICS = "--std", "--percentile", "--above", "--members"
_KINDS = "--angle", "--log", "--ordered", "--sum", "--background"
"""Each says what kind of thing is interpolated, so a run has one at most."""

RULES: Mapping[Stage, Sequence[Rule]] = {
    Stage.OPTIONS: [
        Excludes("--group", ["--against"], "--group and --against cannot be combined; drop one of them."),
        Excludes(
            "--bin", ["--duplicates"], "--bin takes the mean of duplicates too. Drop it, or --duplicates {duplicates}."
        ),
        Excludes(
            "--angle",
            ["--positive", "--lower", "--upper", "--strict", *_STATISTICS, "--covariate", "--sigma", "--gradient"],
            "--angle cannot be combined with {other}: directions lie on a circle, and come back in [0, 360). "
            "Drop {other}.",
        ),
        Excludes(
            "--angle",
            ["--lapse-rate"],
            "--angle cannot be combined with --lapse-rate: directions lie on a circle, and do not rise or fall. "
            "Drop --lapse-rate.",
        ),
        *(
            Excludes(flag, _KINDS[place + 1 :], f"{flag} cannot be combined with {{other}}. Drop one of them.")
            for place, flag in enumerate(_KINDS)
        ),
        Excludes("--background", [Fact.SEVERAL_VALUES], "--background is of one quantity. Give one --value at a time."),
        Excludes(
            "--sum",
            ["--lower", "--upper", "--gradient", Fact.LAPSE_RATE, Fact.CENSORED],
            "--sum cannot be combined with {other}: the parts are scaled to their total, which would undo it. Drop it.",
        ),
        Excludes(
            "--sum",
            ["--breakline"],
            "--sum cannot be combined with --breakline, whose one value would hold for every part. "
            "Give the lines to --barrier, and their parts as points.",
        ),
        Excludes(
            Fact.LAPSE_RATE,
            ["--log", "--ordered", "--background"],
            "--lapse-rate is a change of the values, and with {other} it is not they that are interpolated. Drop it.",
        ),
        Excludes(
            Fact.CENSORED,
            ["--bin", "--angle"],
            "--below-limit censored cannot be combined with {other}. Give --below-limit half, zero, limit or drop.",
        ),
        Excludes(
            Fact.AVERAGE,
            ["--angle"],
            "average has no mean of directions. Average their east and north components, without --angle.",
        ),
    ],
    Stage.POINTS: [
        *(
            Needs(flag, [Fact.SEVERAL_VALUES], f"{flag} needs two values or more. Give --value once for each, {how}.")
            for flag, how in {"--ordered": "from the lowest to the highest", "--sum": "in any order"}.items()
        ),
        Needs("--skip-unlisted", ["--stations"], "--skip-unlisted needs the list of stations. Give it to --stations."),
        # From Python, these come with the points.
        Excludes(
            "--angle", ["--gradient", "--sigma", "--covariate"], "--angle cannot be combined with {other}. Drop one."
        ),
        Excludes(
            Fact.AVERAGE,
            [Fact.ONE_D],
            "{source} is a 1D curve, and a mean over polygons needs a map. Give --x and --y.",
        ),
        Needs(
            Fact.AVERAGE,
            [Fact.TWO_D, "--dem"],
            "A mean of 3D points needs heights within the polygons. Give --dem, or drop --z.",
        ),
    ],
    Stage.METHOD: [
        Excludes("--sigma", ["--damping"], "--sigma and --damping both say how noisy the data are. Drop one."),
        Excludes(Fact.ONE_D, ["--barrier", "--breakline"], "The points are 1D, and {other} needs a map. Drop it."),
        Excludes(
            "--breakline",
            [Fact.VOLUME],
            "--breakline gives a value on a surface, and these points fill a volume. Give --dem, or drop --z; "
            "or give the lines to --barrier.",
        ),
        NeedsMethod(["--barrier", "--breakline"], lambda method: method.is_statistical),
        NeedsMethod([Fact.ONE_D], lambda method: 1 in method.dims, "has no 1D form"),
        NeedsMethod([Fact.TWO_D], lambda method: 2 in method.dims, "has no 2D form"),
        NeedsMethod(
            [Fact.THREE_D], lambda method: 3 in method.dims, "has no 3D form (--z, --dem and --levels ask for 3D)"
        ),
        NeedsMethod([Fact.ONE_BOUND], lambda method: method.bounds >= 1, "keeps {method.bounds_in_words}"),
        NeedsMethod([Fact.TWO_BOUNDS], lambda method: method.bounds >= 2, "keeps {method.bounds_in_words}"),
        NeedsMethod(["--sum"], lambda method: method.bounds >= 2, "keeps {method.bounds_in_words}"),
        NeedsMethod(["--ordered", "--background", Fact.CENSORED], lambda method: method.is_statistical),
        NeedsMethod(["--strict"], lambda method: method.is_strict, "cannot honour --strict"),
        NeedsMethod(["--gradient"], lambda method: method.takes_slopes),
        NeedsMethod(["--covariate", "--sigma", "--smooth", *_STATISTICS], lambda method: method.is_statistical),
        NeedsMethod(["--nq"], lambda method: "nq" in method.settings),
        NeedsMethod(["--nw"], lambda method: "nw" in method.settings),
        NeedsMethod(["--radii"], lambda method: "radii" in method.settings),
        NeedsMethod(["--damping"], lambda method: "damping" in method.settings),
        NeedsMethod(["--lapse-rate"], lambda method: "lapse_rate" in method.settings),
        Excludes(
            Fact.STATISTICAL_METHOD,
            [Fact.TOO_MANY_NEIGHBOURS],
            "--nq is at most {most_neighbours} for --method {name}.",
        ),
        Needs(
            "--strict",
            [Fact.ONE_BOUND, Fact.TWO_BOUNDS],
            "--strict needs a bound to keep off. Give --positive, --lower or --upper.",
        ),
        Needs("--z-scale", [Fact.THREE_D], "--z-scale needs 3D points. Name their heights with --z."),
        Needs("--lapse-rate", [Fact.THREE_D], "--lapse-rate needs 3D points. Name their heights with --z."),
        Excludes(
            "--mask", [Fact.ONE_D], "The points are 1D, and --mask needs a map. Set the curve's ends with --range."
        ),
    ],
    Stage.GRID: [
        Needs(
            Fact.THREE_D,
            ["--dem", "--levels"],
            "A map of 3D points needs heights for its cells. Give {height_flags}, or drop --z.",
        ),
    ],
    Stage.SURFACE: [
        Excludes(
            Fact.COPYING_METHOD,
            [Fact.RASTER_BOUND],
            "--method {name} gives the stations' own values, so it cannot keep a raster bound. "
            "Give a number as the bound, or use another method.",
        ),
        Excludes(
            "--gradient",
            [Fact.RASTER_BOUND],
            "--gradient cannot be combined with a raster bound, whose own slope is unknown. Drop one.",
        ),
        Needs(
            Fact.UNCERTAINTY,
            [Fact.STATISTICAL_METHOD],
            "The method {name!r} says nothing of its uncertainty. Use the default, 'adaptive'.",
        ),
        Excludes(
            "--angle",
            [Fact.UNCERTAINTY],
            "--angle gives no uncertainty. `shepgrid validate` measures the errors on the circle.",
        ),
    ],
    Stage.PLOT: [
        Excludes(
            "--plot",
            [Fact.MESH],
            "--plot draws regular grids, and the cells of --like each have their own lon and lat. Drop it.",
        ),
        Excludes(
            Fact.ONE_D,
            ["--contours", "--shade", "--outline", "--cmap", "--clim"],
            "{other} is for maps, and this is a curve. Drop it.",
        ),
        Excludes(
            "--angle",
            ["--contours", "--shade", "--clim"],
            "{other} does not suit directions, whose scale is a circle. Drop it.",
        ),
    ],
}
"""Within a stage, the first row that is broken gives the message."""


def check_combinations(stage: Stage, features: Collection[str], method: str = "adaptive", **words: object) -> None:
    """Raise the message of the stage's first broken rule. It may use the `words`, and the method's {name}."""
    chosen = METHODS[method]
    traits = {Fact.STATISTICAL_METHOD: chosen.is_statistical, Fact.COPYING_METHOD: chosen.copies_values}
    features = {*features, *those_that_hold(traits)}
    for rule in RULES[stage]:
        if isinstance(rule, NeedsMethod):
            if (feature := _first(rule.features, features)) and not rule.can(chosen):
                problem = rule.problem.format(feature=feature, method=chosen)
                able = listed(_able_methods(rule, RULES[stage], features), most=len(METHODS))
                raise UsageError(f"--method {method} {problem}. Methods that can: {able}.")
        elif rule.feature in features:
            other = _first(rule.others, features)
            is_broken = other is not None if isinstance(rule, Excludes) else other is None
            if is_broken:
                raise UsageError(rule.message.format(other=other, name=method, **words))


def those_that_hold(features: Mapping[Feature, bool]) -> set[str]:
    return {feature for feature, holds in features.items() if holds}


def _first(wanted: Sequence[str], features: Collection[str]) -> str | None:
    return next((feature for feature in wanted if feature in features), None)


def _able_methods(broken: NeedsMethod, rules: Sequence[Rule], features: Collection[str]) -> list[str]:
    """Those that can do all that is asked, or failing any, those that keep the rule that was broken."""
    demands = [rule for rule in rules if isinstance(rule, NeedsMethod) and _first(rule.features, features)]
    able = [name for name, method in METHODS.items() if all(demand.can(method) for demand in demands)]
    return able or [name for name, method in METHODS.items() if broken.can(method)]
