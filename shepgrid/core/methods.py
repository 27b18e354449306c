"""The methods by name."""

from collections.abc import Callable

from shepgrid.core.mqs import ModifiedQuadraticShepard
from shepgrid.core.samples import Samples, Surface
from shepgrid.core.threads import Threads
from shepgrid.options import FitOptions

METHODS: dict[str, Callable[[Samples, FitOptions, Threads], Surface]] = {
    "mqs": ModifiedQuadraticShepard,
}
