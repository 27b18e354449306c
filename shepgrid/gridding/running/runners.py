"""Choosing where a run's tasks are done."""

from shepgrid.core.jit.machine_code import cache_folder
from shepgrid.gridding.inputs import Inputs
from shepgrid.gridding.running.tasks import LocalRunner, Runner

_LEAST_FITS = 100  # fewer are done about as soon as a helper has started
_FITS_TO_A_HELPER = 30
_MOST_POINTS = 2000  # a larger fit is mostly kernels, which threads share well


def helpers_for(inputs: Inputs, fits: int) -> int:
    """How many other processes are worth starting. Without a cache, each would have to compile the kernels."""
    if fits < _LEAST_FITS or any(points.largest_field > _MOST_POINTS for points in inputs.dataset.variables):
        return 0
    return 0 if cache_folder() is None else min(inputs.threads.count - 1, fits // _FITS_TO_A_HELPER)


def runner_for(inputs: Inputs) -> Runner:
    if (address := inputs.request.running.scheduler) is None:
        return LocalRunner(inputs.threads)
    from shepgrid.gridding.running.cluster import ClusterRunner

    return ClusterRunner(address, inputs.threads)
