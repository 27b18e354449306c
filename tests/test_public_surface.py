"""What has been released stays. `public_surface.txt` may gain lines, but never lose or change one."""

import inspect
import json
import os
from pathlib import Path

import pytest
import rasterio

import shepgrid
from shepgrid.cli import main
from tests.support import SAMPLES, STATIONS, keywords, process, run, table

PINNED = Path(__file__).with_name("public_surface.txt")


def command_line():
    for name, command in {"": main, **main.commands}.items():
        for parameter in command.params:
            values = 0 if getattr(parameter, "is_flag", False) else parameter.nargs
            if values == -1:  # any number, and so still one
                yield f"shepgrid {name} {parameter.name} takes several"
                values = 1
            count = f"takes {values}{' repeats' * parameter.multiple}"
            yield from (f"shepgrid {name} {flag} {count}" for flag in parameter.opts + parameter.secondary_opts)
            yield from (
                f"shepgrid {name} {parameter.opts[0]} {choice}" for choice in getattr(parameter.type, "choices", ())
            )


def python_api():
    yield from (f"shepgrid.{name}" for name in shepgrid.__all__)
    yield from (f"ShepgridError is {base.__name__}" for base in shepgrid.ShepgridError.__mro__)
    surface = shepgrid.Interpolator
    yield from (f"Interpolator.{name}" for name in vars(surface) if not name.startswith("_"))
    for function in (
        shepgrid.interpolate,
        surface,
        surface.__call__,
        surface.gradient,
        surface.std,
        surface.percentile,
        surface.above,
    ):
        for place, each in enumerate(inspect.signature(function).parameters.values()):
            how = f"= {each.default!r}" if each.kind == each.KEYWORD_ONLY else f"at {place}"
            yield f"{function.__qualname__}({each.name} {how})"
    for function in (shepgrid.sample, shepgrid.validate, shepgrid.average, shepgrid.check, shepgrid.fill):
        yield f"{function.__name__}({', '.join(inspect.signature(function).parameters)})"
        yield from (f"{function.__name__}({name} = ...)" for name in keywords(function))


def keys(prefix, found):
    for key, value in found.items():
        yield f"{prefix}.{key}"
        value = value[0] if isinstance(value, list) and value else value
        if isinstance(value, dict):
            yield from keys(f"{prefix}.{key}", value)


def outputs():
    commands = {
        "interpolate": (STATIONS, "--positive --res 1 -o out.tif"),
        "sample": (STATIONS, "--method mqs -o out.csv --at", STATIONS),
        "validate": (SAMPLES / "sic97_train.csv", "--folds 2 --residuals residuals.csv"),
        "average": (STATIONS, "--method nearest -o means.csv --over", SAMPLES / "counties.geojson"),
        "check": (STATIONS, "--upper 50 -o flags.csv"),
        "info": (STATIONS,),
        "plot": ("out.tif -o out.png",),
        "contour": ("out.tif -o out.gpkg",),
    }
    for name, parts in commands.items():
        yield from keys(f"json {name}", json.loads(run(name, *parts, "--json").stdout))
    days = table(id=[*"abcab"], x=[0, 9, 4, 0, 9], y=[0, 1, 8, 0, 1], time=[1, 1, 1, 2, 2], v=range(5))
    yield from keys("json fill", json.loads(run("fill", days, "--time time -o filled.csv --json").stdout))
    cores = table(x=[0, 9, 4] * 3, y=[0, 1, 8] * 3, z=[1, 1, 1, 2, 2, 2, 3, 3, 3], v=range(9))
    within = json.loads(run("validate", cores, "--z z --method nearest --json").stdout)["within_profiles"]
    yield from keys("json validate", {"within_profiles": within})
    with rasterio.open("out.tif") as grid:
        yield from (f"tag {tag}" for tag in grid.tags() if tag.startswith("shepgrid"))
    for name in ("out.csv", "residuals.csv", "means.csv", "flags.csv"):
        # Columns may be added at the end, so every beginning of the header is pinned.
        columns = Path(name).read_text().splitlines()[0].split(",")
        yield from (f"header {name} {','.join(columns[: count + 1])}" for count in range(len(columns)))


def test_nothing_public_is_lost_and_all_of_it_is_pinned():
    present, pinned = {*command_line(), *python_api(), *outputs()}, set(PINNED.read_text().splitlines())
    Path("present.txt").write_text("".join(f"{line}\n" for line in sorted(present)))
    assert not pinned - present, "released, and so must stay"
    assert not present - pinned, (
        f"new, and kept for good once released: copy {Path('present.txt').resolve()} over the list"
    )


@pytest.mark.parametrize(
    ("arguments", "code"), [("--version", 0), ("info absent.csv", 1), ("info", 2), ("info a --dims 1 --z h", 2)]
)
def test_exit_codes(arguments, code):
    assert process(arguments).returncode == code


def test_shell_completion():
    variables = {
        "_SHEPGRID_COMPLETE": "bash_complete",
        "COMP_WORDS": "shepgrid interpolate --method tri",
        "COMP_CWORD": "3",
    }
    assert process(env=os.environ | variables).stdout.split() == ["plain,triangle"]
