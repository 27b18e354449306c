"""Grid scattered measurements with a smooth surface that passes through them and cannot leave its bounds."""

from typing import TYPE_CHECKING, Any

from shepgrid._version import __version__
from shepgrid.errors import ShepgridError

if TYPE_CHECKING:
    from shepgrid.api import Interpolator, average, check, fill, interpolate, sample, validate

__all__ = [
    "Interpolator",
    "ShepgridError",
    "__version__",
    "average",
    "check",
    "fill",
    "interpolate",
    "sample",
    "validate",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `shepgrid --help` does not wait for numba.
    if name in __all__:
        from shepgrid import api

        return getattr(api, name)
    raise AttributeError(f"module 'shepgrid' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
