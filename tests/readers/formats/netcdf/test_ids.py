import xarray as xr

from tests.support import info


def test_the_declared_id_outranks_one_that_is_only_named_so():
    casts = {"lon": [1.0, 2, 3], "lat": [5.0, 7, 6], "temp": [9.0, 8, 6], "cruise_identifier": [b"NO17"] * 3}
    dataset = xr.Dataset({name: ("n", cells) for name, cells in casts.items()})
    dataset["dip"] = "n", [11, 12, 13], {"cf_role": "profile_id"}
    dataset.to_netcdf("casts.nc")
    assert info("casts.nc")["columns"]["id"] == "dip"
