"""How a NetCDF file's dimensions relate: which station, time or level each observation belongs to (CF chapter 9)."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from shepgrid.arrays import Indices
from shepgrid.errors import ShepgridError


class Link(NamedTuple):
    """Each element of a sample dimension belongs to one of the `parent` dimension."""

    variable: str
    parent: str
    owners: Indices
    """-1 for space that is reserved and unused."""
    sizes: Indices | None
    """If the elements are contiguous, how many each owner has."""


def find_links(dataset: Any, stations: Sequence[str], source: str) -> dict[str, Link]:
    """The links by sample dimension. Older files do not mark them, but they show in the numbers."""
    links, lengths = {}, {name: len(dimension) for name, dimension in dataset.dimensions.items()}
    for name, variable in dataset.variables.items():
        if variable.ndim != 1 or np.dtype(variable.dtype).kind not in "iuf":
            continue
        (own,), plain = variable.dimensions, name.lower().replace("_", "")
        sample, parent = getattr(variable, "sample_dimension", None), getattr(variable, "instance_dimension", None)
        if sample is None and plain.endswith(("rowsize", "numchildren", "obscount")):
            total = np.ma.filled(variable[:], 0).sum()
            sample = next((other for other, length in lengths.items() if length == total and other != own), None)
        if parent is None and plain in ("stationindex", "parentindex", "profileindex") and own not in stations:
            parent = next(iter(stations), None)
        if sample is not None and sample in lengths:
            sizes = np.ma.filled(variable[:], 0).astype(np.int64)
            if (sizes < 0).any() or sizes.sum() > lengths[sample]:
                raise ShepgridError(
                    f"{source}: {name!r} counts more than the dimension {sample!r} holds. Mend the file."
                )
            owners = np.pad(
                np.repeat(np.arange(len(sizes)), sizes), (0, lengths[sample] - sizes.sum()), constant_values=-1
            )
            links[sample] = Link(name, own, owners, sizes)
        elif parent is not None and parent in lengths:
            owners = np.ma.filled(variable[:].astype(np.int64), -1)
            if (owners >= lengths[parent]).any():
                raise ShepgridError(f"{source}: {name!r} points beyond the dimension {parent!r}. It must count from 0.")
            links[own] = Link(name, parent, np.maximum(owners, -1), None)
    return links


def record_indices(dimensions: Sequence[str], shape: Sequence[int], links: dict[str, Link]) -> dict[str, Indices]:
    """For each element of a variable, its index along every dimension that can be reached from it; -1 if none."""
    indices = dict(zip(dimensions, np.indices(shape).reshape(len(shape), -1) if shape else (), strict=True))
    pending = list(indices)
    while pending:
        own = pending.pop()
        if (link := links.get(own)) is None or link.parent in indices:
            continue
        owners = indices[link.parent] = np.where(indices[own] < 0, -1, link.owners[indices[own]])
        pending.append(link.parent)
        # In the World Ocean Database each variable has its own dimension, and all count the same levels.
        for other, sibling in links.items():
            if (
                other not in indices
                and sibling.parent == link.parent
                and not (link.sizes is None or sibling.sizes is None)
            ):
                level = indices[own] - (np.cumsum(link.sizes) - link.sizes)[owners]
                matches = (owners >= 0) & (sibling.sizes[owners] == link.sizes[owners])
                indices[other] = np.where(matches, (np.cumsum(sibling.sizes) - sibling.sizes)[owners] + level, -1)
    return indices
