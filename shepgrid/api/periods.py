"""The periods and the zone of a DataArray's steps, which xarray leaves behind in the file or in its encoding."""

import logging
from contextlib import suppress
from pathlib import Path
from typing import Any

from shepgrid.period import CLIMATOLOGY_ENDS, DAY_ZONE, ENDS, LOCAL_ZONE, spell_zone
from shepgrid.system import locks

log = logging.getLogger(__name__)


def with_periods(array: Any, name: str) -> Any:
    """The array, with what is known of its steps put where the reader of rasters looks."""
    for axis in [axis for axis in array.dims if axis in array.coords and array[axis].dtype.kind in "MO"]:
        time = array[axis]
        said = time.encoding | time.attrs
        if getattr(array.indexes.get(axis), "tz", None) is not None:
            array = _without_zone(array, axis)
        elif key := next((key for key in ("climatology", "bounds") if key in said), None):
            names = CLIMATOLOGY_ENDS if key == "climatology" else ENDS
            if names[0] in array.coords:
                continue
            if (ends := _stored_ends(time, str(said[key]), said.get("source") or array.encoding.get("source"))) is None:
                log.warning(
                    "The DataArray %s has lost its time bounds, so its stamps are taken as they stand. To keep its "
                    "periods, give it the coordinates %s and %s.",
                    *(name, *names),
                )
            else:
                zone = {DAY_ZONE: said[DAY_ZONE]} if DAY_ZONE in said else {}
                array = array.assign_coords({each: (axis, side, zone) for each, side in zip(names, ends, strict=True)})
    return array


def _without_zone(array: Any, axis: str) -> Any:
    """NetCDF has no type for dates with a zone."""
    index = array.indexes[axis]
    local = index.tz_localize(None)
    if (local == local.normalize()).all():
        return array.assign_coords({axis: local})
    return array.assign_coords({axis: (axis, index.tz_convert(None), {LOCAL_ZONE: spell_zone(index[0].utcoffset())})})


def _stored_ends(time: Any, bounds: str, source: Any) -> Any:
    """The starts and the ends in the file that the array came from, if that still has all its stamps."""
    import xarray as xr

    if not isinstance(source, str) or not Path(source).is_file():
        return None
    with suppress(OSError, KeyError, ValueError), locks.NETCDF, xr.open_dataset(source, engine="netcdf4") as stored:
        edges, own = stored[bounds], stored[time.name]
        if edges.shape == (len(own), 2):
            if edges.dtype.kind in "iuf":  # xarray does not decode those of a climatology
                counting = {key: own.encoding[key] for key in ("units", "calendar") if key in own.encoding}
                edges = xr.decode_cf(edges.assign_attrs(counting).to_dataset(name="edges"))["edges"]
            return edges.sel({time.name: time.to_numpy()}).to_numpy().T
    return None
