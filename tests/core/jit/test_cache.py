"""The compiled code, and where it is kept."""

import os
import platform
import subprocess
import sys
from pathlib import Path

import pytest

from shepgrid.core.jit import machine_code
from tests.support import STATIONS, other_program, process, run

ONE_KERNEL = """
import logging, sys, numpy
from shepgrid.core.geometry.duplicates import group_positions
logging.basicConfig(level="INFO", format="%(message)s")
print(len(group_positions(numpy.eye(4)[[0, 1, 0]])[1]), "numba" in sys.modules)
"""


def outcomes(count, **variables):
    """What each of some processes, started at once, found, and whether it had to compile."""
    environment = {name: text for name, text in os.environ.items() if name != "NUMBA_CACHE_DIR"} | variables
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    children = [subprocess.Popen([sys.executable, "-c", ONE_KERNEL], env=environment, **pipes) for _ in range(count)]
    results = [child.communicate() for child in children]
    assert all("compil" in notices.lower() for output, notices in results if "True" in output)
    return sorted(output.strip() for output, _ in results)


def test_of_many_processes_one_compiles_and_a_damaged_cache_is_mended():
    cache = {"XDG_CACHE_HOME": str(Path.cwd())}
    assert outcomes(4, **cache) == ["2 False"] * 3 + ["2 True"]
    (code,) = Path().rglob("*.o")
    code.write_bytes(code.read_bytes()[:-9])
    assert outcomes(1, **cache) + outcomes(1, **cache) == ["2 True", "2 False"]


def test_error_maps_and_members_are_not_compiled_again():
    arguments = "sample", STATIONS, "--positive --std --members 1 --at", STATIONS
    run(*arguments)
    assert "Compiling" not in process(*arguments).stderr


def test_with_no_home_to_write_in_a_private_temporary_folder_serves():
    Path("home").write_text("not a folder")
    variables = {"XDG_CACHE_HOME": "", "HOME": str(Path("home").resolve()), "TMPDIR": str(Path.cwd())}
    assert outcomes(1, **variables) + outcomes(1, **variables) == ["2 True", "2 False"]
    assert len(list(Path().glob("shepgrid-*/*/*.o"))) == 1


def test_code_that_others_could_have_written_is_not_run():
    variables = {"XDG_CACHE_HOME": str(Path("cache").resolve()), "HOME": str(Path("home").resolve())}
    assert outcomes(1, **variables) == ["2 True"]
    (code,) = Path("cache").rglob("*.o")
    assert {path.stat().st_mode & 0o777 for path in code.parent.iterdir()} == {0o600}
    code.chmod(0o666)
    assert outcomes(1, **variables) + outcomes(1, **variables) == ["2 True", "2 False"]
    Path("cache").chmod(0o777)
    assert outcomes(1, **variables) == ["2 True"]
    assert [path.name for path in Path("home").rglob("*.o")] == [code.name]


def test_with_no_safe_place_each_run_compiles_and_leaves_nothing():
    Path("open").mkdir()
    Path("open").chmod(0o777)
    variables = dict.fromkeys(["XDG_CACHE_HOME", "HOME", "TMPDIR"], str(Path("open").resolve()))
    assert outcomes(1, **variables) == ["2 True"]
    assert list(Path("open").iterdir()) == []


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the instructions are named for x86")
@pytest.mark.parametrize(
    ("method", "kernel"), [("adaptive", "evaluation._blend"), ("mqs", "quadratic_blend._evaluate")]
)
def test_the_blend_uses_vector_instructions(method, kernel):
    run("sample", STATIONS, "--at", STATIONS, "--method", method)
    Path("kernel.o").write_bytes(next(machine_code.cache_folder().glob(f"*{kernel}-*.o")).read_bytes()[32:])
    listing = other_program("objdump -d kernel.o")
    assert "sqrtpd" in listing
    assert "sqrtsd" not in listing


@pytest.mark.parametrize("method", ["adaptive", "mqs"])
def test_the_dry_run_finds_the_blend_and_compiles_it_first(method):
    script = f"""
from shepgrid.core.jit import kernels
from shepgrid.core.precompile import grid_an_example
kernels._load = lambda function, signature: print(function.__name__)
kernels.compile_backwards(lambda: grid_an_example({method!r}))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split()[0] in ("_blend", "_evaluate")
