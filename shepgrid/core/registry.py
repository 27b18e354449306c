"""From the options to the core: the transform that they ask for, and a surface by the method that they name."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module

import numpy as np

from shepgrid.core.constraints.background import Corrected
from shepgrid.core.constraints.censoring import fit_censored
from shepgrid.core.constraints.logarithm import Logarithm
from shepgrid.core.constraints.parts import Parts
from shepgrid.core.constraints.stack import Stack
from shepgrid.core.nodes import Nodes
from shepgrid.core.positions import HEIGHT
from shepgrid.core.selection.anisotropy import choose_z_scale
from shepgrid.core.selection.covariates.pooling import StepSlope
from shepgrid.core.selection.detrended import Detrended
from shepgrid.core.surface import Surface
from shepgrid.core.threads import Threads
from shepgrid.core.transforms.circle import Circle
from shepgrid.core.transforms.fields import Fields, Transformed
from shepgrid.core.transforms.interface import Identity, Transform
from shepgrid.core.transforms.rescaling import Rescaling
from shepgrid.options import FitOptions
from shepgrid.options.checks import flags_given
from shepgrid.options.combinations import Fact, Stage, check_combinations, those_that_hold
from shepgrid.options.methods import METHODS

_COMPARABLE = 3.0  # sides within this ratio may well be in one unit


TRANSFORMS: dict[str, Callable[[FitOptions], Transform]] = {
    "--angle": lambda _: Circle(),
    "--log": lambda _: Logarithm(),
    "--ordered": Stack,
    "--sum": lambda options: Parts(float(options.sum or 0)),
}
"""By flag. A run has one at most, so the table of combinations must refuse any two."""


def transform_for(options: FitOptions) -> Transform:
    given = flags_given(options)
    return next((make(options) for flag, make in TRANSFORMS.items() if flag in given), Identity())


def fit_surface(nodes: Nodes, options: FitOptions, threads: Threads, other_steps: Sequence[StepSlope] = ()) -> Surface:
    """`other_steps` are what the rest of a series has shown of the covariates."""
    if nodes.covariates is not None and nodes.covariates.has_background:
        return Corrected(nodes, partial(fit_surface, options=options, threads=threads), threads)
    by_method = partial(_by_method, options=options, threads=threads, other_steps=other_steps)
    return by_method(nodes) if nodes.limits is None else fit_censored(nodes, options, threads, by_method)


def _by_method(nodes: Nodes, options: FitOptions, threads: Threads, other_steps: Sequence[StepSlope]) -> Surface:
    method = METHODS[options.method]
    module, _, name = method.surface.rpartition(".")
    surface = getattr(import_module(f"shepgrid.core.methods.{module}"), name)
    if method.is_statistical:
        return surface(nodes, options, threads, other_steps)
    features = {Fact.RASTER_BOUND: not nodes.bounds.is_constant, "--gradient": nodes.slopes is not None}
    check_combinations(Stage.SURFACE, those_that_hold(features), options.method)
    if nodes.geometry.dims == 3 and options.z_scale is None:
        options = replace(options, z_scale=_published_z_scale(nodes))
    if nodes.bounds.is_constant and (method.bounds == 2 or not any(nodes.bounds.sides)):
        return surface(nodes, options, threads)
    return Transformed(Fields.fit(Rescaling(), [nodes], lambda _, field: surface(field, options, threads)))


def _published_z_scale(nodes: Nodes) -> float:
    """The papers treat the three axes alike, so we do too where the data fill a box of similar sides."""
    sides = np.ptp(nodes.positions, axis=0)
    if sides[HEIGHT] / _COMPARABLE <= sides[:HEIGHT].max() <= sides[HEIGHT] * _COMPARABLE:
        return 1.0
    return choose_z_scale(Detrended(nodes), may_be_zero=False)
