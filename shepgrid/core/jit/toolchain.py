"""The numba and llvmlite that are installed, and numba's settings, found without importing either."""

import os
import re
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

_VERSION = rb"""(?:"version": "|version_version = ')([^"']+)"""  # as numba's and llvmlite's builds write it
_SETTINGS_FILE = Path(".numba_config.yaml")
_CACHE_LOCATION = ("NUMBA_CACHE_DIR", "NUMBA_CACHE_LOCATOR_CLASSES")


def version(package: str) -> str | None:
    """None if it is not installed."""
    try:
        spec = find_spec(package)
    except (ImportError, ValueError):  # a stand-in, or an import hook, is in its way
        spec = None
    if spec is None or spec.origin is None:
        return None
    with suppress(OSError):
        if found := re.search(_VERSION, Path(spec.origin).with_name("_version.py").read_bytes()):
            return found[1].decode()
    from importlib import metadata  # the last resort, as it is slow to import

    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "of unknown version"


def settings() -> list[tuple[str, object]]:
    """The settings that numba would compile with now, but for those that only say where a cache is."""
    given = _settings_in_file() | {name: os.environ[name] for name in os.environ if name.startswith("NUMBA_")}
    return sorted(item for item in given.items() if item[0] not in _CACHE_LOCATION)


def _settings_in_file() -> dict[str, object]:
    """numba reads the file in the working folder, if it has PyYAML."""
    if not os.path.isfile(_SETTINGS_FILE):  # noqa: PTH113 (Path.is_file may raise)
        return {}
    try:
        import yaml
    except ImportError:
        return {}
    with _SETTINGS_FILE.open() as file:
        return {f"NUMBA_{name.upper()}": value for name, value in (yaml.safe_load(file) or {}).items()}
