"""A flag, its field in the request and its Python keyword agree."""

from dataclasses import MISSING, fields

import click
import pytest

import shepgrid
from shepgrid.cli import main
from shepgrid.options.request import FIELDS, GROUPS, request_of
from tests.support import keywords

AT_THE_DOOR = {"source", "output", "plot", "at", "residuals", "as_json", "quiet", "verbose"}
"""What a command reads, writes or prints. These are arguments of the command, and no options of the run."""
FILES_ONLY = {"nodata", "co", "cog", "overwrite", "contours", "shade", "outline", "cmap", "clim"}
ARRAYS = {("Interpolator", "covariates"), ("Interpolator", "sigma")}
"""Data that come with the points, where the flag names a file."""
FIELD_LIST = [(group, field) for group, options in GROUPS.items() for field in fields(options)]
FLAGS = {flag.name: flag for command in main.commands.values() for flag in command.params}
EXAMPLES = {
    **{"dims": 3, "decimal": ",", "dtype": "float64", "duplicates": "first", "method": "mqs", "radii": "renka"},
    **{"out_of_bounds": "drop", "extent": (0, 1, 2, 3), "size": (4, 5), "range": (6, 7), "gradient": ("a", "b")},
    **{"co": ("A=B",), "where": ("a=b",), "below_limit": "half", "round_time": "1h"},
    **{"percentile": (5,), "above": (10,), "share_above": (10,), "clim": (0, 1), "breaklines": (("a", 7),)},
    **dict.fromkeys(("dem", "like", "mask", "background"), "a.tif"),
}


def example(name):
    """A value that is not the default."""
    flag = FLAGS[name]
    return EXAMPLES.get(name, flag.default is not True if flag.is_flag else ("a",) if flag.multiple else 7)


def test_every_flag_has_a_field_and_every_field_a_flag():
    assert FLAGS.keys() - AT_THE_DOOR == FIELDS


@pytest.mark.parametrize("command", ["interpolate", "sample", "validate", "average", "check", "fill"])
def test_python_takes_every_flag(command):
    flags = {flag.name for flag in main.commands[command].params}
    assert keywords(getattr(shepgrid, command)) == flags - AT_THE_DOOR - FILES_ONLY - {"over"}


@pytest.mark.parametrize(("group", "field"), FIELD_LIST, ids=[field.name for _, field in FIELD_LIST])
def test_a_flag_reaches_its_field_with_the_type_that_is_declared(group, field):
    flag = FLAGS[field.name]
    assert getattr(getattr(request_of({field.name: example(field.name)}), group), field.name) == example(field.name)
    assert field.default is not MISSING
    declared = str(field.type)
    assert flag.is_flag == (field.type is bool)
    assert not flag.multiple or declared.startswith("tuple")
    for kind, word in ((click.INT, "int"), (click.FLOAT, "float")):
        assert flag.type is not kind or word in declared


class CaughtError(Exception):
    pass


@pytest.mark.parametrize(
    ("door", "name"),
    [
        (door, name)
        for door in ("interpolate", "Interpolator")
        for name in sorted(keywords(getattr(shepgrid, door)))
        if (door, name) not in ARRAYS
    ],
)
def test_a_keyword_makes_the_request_that_its_flag_does(door, name, monkeypatch):
    def catch(source, request, *_):
        raise CaughtError(request)

    monkeypatch.setattr("shepgrid.api.grids.Job", catch)
    monkeypatch.setattr("shepgrid.api.interpolator.Inputs", catch)
    arguments = ["points.csv"] if door == "interpolate" else [[0, 1], [2, 3]]
    with pytest.raises(CaughtError) as caught:
        getattr(shepgrid, door)(*arguments, **{name: example(name)})
    by_keyword, by_flag = caught.value.args[0], request_of({name: example(name)})
    # As text, since from Python 3.13 a dataclass that holds NaN does not equal its copy.
    assert repr({**vars(by_keyword), "plot": None}) == repr({**vars(by_flag), "plot": None})
