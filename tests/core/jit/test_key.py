"""What makes the cache start afresh, and what does not."""

import os
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest

from shepgrid.core.jit.machine_code import cache_folder
from shepgrid.core.jit.toolchain import version


@pytest.fixture(autouse=True)
def _no_settings(monkeypatch):
    for name in [name for name in os.environ if name.startswith("NUMBA_")]:
        monkeypatch.delenv(name)


def key(**variables):
    """The name of the folder that a new process chooses."""
    script = """
import sys
from shepgrid.core.jit.machine_code import cache_folder
print(cache_folder().name)
assert "numba" not in sys.modules
"""
    environment = os.environ | {"XDG_CACHE_HOME": str(Path.cwd())} | variables
    return subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)


@pytest.mark.parametrize("package", ["numba", "llvmlite"])
def test_a_version_is_read_without_the_slow_metadata(package, monkeypatch):
    expected = metadata.version(package)
    monkeypatch.delattr(metadata, "version")
    assert version(package) == expected


def test_the_metadata_serve_for_a_package_of_another_build():
    assert version("pytest") == pytest.__version__


def test_another_numba_has_another_cache():
    Path("numba").mkdir()  # the working folder comes first on the module path
    Path("numba/__init__.py").touch()
    keys = []
    for number in ("0.62.0", "0.62.1", "0.62.0"):
        Path("numba/_version.py").write_text(f'{{"version": "{number}"}}')
        keys.append(key())
    assert keys[0] == keys[2] != keys[1]


def test_settings_in_the_environment_count_unless_they_place_the_cache():
    assert len({key(), key(NUMBA_OPT="0"), key(NUMBA_OPT="1"), key(NUMBA_BOUNDSCHECK="1")}) == 4
    assert key(NUMBA_CACHE_DIR="elsewhere") == key()


def test_settings_in_numbas_file_count_as_numba_reads_them():
    pytest.importorskip("yaml")
    plain, overridden = key(), key(NUMBA_OPT="1")
    Path(".numba_config.yaml").write_text("cache_dir: elsewhere")
    assert key() == plain
    Path(".numba_config.yaml").write_text("opt: '0'")
    assert key() != plain
    assert key(NUMBA_OPT="1") == overridden
    Path("yaml.py").write_text("raise ImportError")
    assert key() == plain


def test_a_setting_made_while_running_counts(monkeypatch):
    before = cache_folder().name
    monkeypatch.setenv("XDG_CACHE_HOME", str(Path.cwd()))
    monkeypatch.setenv("NUMBA_OPT", "0")
    assert cache_folder().name != before
