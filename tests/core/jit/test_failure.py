"""A numba or llvmlite that does not work ends in one line, which says what does."""

import subprocess
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import pytest

from shepgrid import ShepgridError
from shepgrid.core.jit import machine_code
from shepgrid.core.jit.failure import WORKING
from tests.support import ROOT, STATIONS, process

DEPENDENCIES = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
REQUIREMENTS = [line for line in DEPENDENCIES if line.startswith(("numba", "llvmlite"))]


@pytest.fixture(autouse=True)
def _empty_cache(monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(Path("cache").absolute()))


def mock_package(name, **modules):
    """Version 9.9.9, in the working folder, which comes first on the module path."""
    Path(name).mkdir()
    for module, source in {"__init__": "", "_version": '{"version": "9.9.9"}', **modules}.items():
        Path(name, f"{module}.py").write_text(source)


def complaint(*flags):
    result = process("interpolate", STATIONS, "--quiet -o rain.tif", *flags)
    assert result.returncode == 1
    (line,) = result.stderr.splitlines()
    assert line.startswith("Error: Cannot compile or load the kernels")
    assert all(requirement in line for requirement in REQUIREMENTS)
    assert not Path("rain.tif").exists()
    return line


def python(script):
    return subprocess.check_output([sys.executable, "-c", script], text=True)


def test_the_versions_said_to_work_are_those_that_pip_installs():
    assert sorted(name + versions for name, versions in WORKING.items()) == sorted(REQUIREMENTS)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("raise ImportError('Numba needs\\nanother NumPy')", "ImportError: Numba needs another NumPy"),
        ("extending = types = None", "No module named 'numba.core'"),
        ("assert False", "AssertionError"),
    ],
)
def test_a_broken_numba(source, cause):
    mock_package("numba", __init__=source)
    line = complaint()
    assert f"numba 9.9.9 and llvmlite {metadata.version('llvmlite')}" in line
    assert cause in line


@pytest.mark.parametrize("threads", ["--threads 1", "--threads 2"], ids=["at the first kernel", "compiling ahead"])
def test_a_broken_llvmlite(threads):
    mock_package("llvmlite", binding="raise OSError('no shared library')")
    assert "llvmlite 9.9.9 (OSError: no shared library)" in complaint(threads)


def test_a_settings_file_that_cannot_be_parsed():
    pytest.importorskip("yaml")
    Path(".numba_config.yaml").write_text("opt: [")
    assert ".numba_config.yaml" in complaint()


@pytest.mark.parametrize("package", ["numba", "llvmlite"])
def test_a_missing_package_from_python(package):
    message = python(f"""
import sys
sys.modules[{package!r}] = None
import shepgrid
try:
    shepgrid.interpolate({str(STATIONS)!r})
except shepgrid.ShepgridError as error:
    print(error, error.__suppress_context__)
""")
    assert f" no {package} " in message
    assert message.endswith("settings. True\n")


def test_a_failure_on_a_worker_thread():
    mock_package("numba", __init__="raise RuntimeError('broken')")
    message = python("""
import shepgrid
from shepgrid.core.jit import kernel
from shepgrid.core.threads import Threads
try:
    Threads(2).over(100_000, kernel(lambda start, stop: None))
except shepgrid.ShepgridError as error:
    print(error)
""")
    assert "numba 9.9.9" in message
    assert "(RuntimeError: broken)" in message


def test_code_that_cannot_be_loaded_is_not_called(monkeypatch):
    monkeypatch.setattr(machine_code, "cache_folder", lambda: None)
    with pytest.raises(ShepgridError, match="no entry point"):
        machine_code.load("empty", "", lambda: "define void @other() { ret void }")
