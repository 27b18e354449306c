"""The IOOS compliance checker, which works offline."""

import re

import netCDF4
from compliance_checker.suite import CheckSuite

SPELT_OUT = re.compile(
    r". is a required attribute for grid mapping (mercator|lambert_cylindrical_equal_area|sinusoidal)"
)
"""Of these three, version 6.1 asks for each letter of one attribute's name as an attribute."""


def cf_faults(path):
    """What it holds to be wrong, or advises against."""
    suite = CheckSuite()
    if not suite.checkers:
        suite.load_all_available_checkers()
    with netCDF4.Dataset(path) as dataset:
        results, crashes = suite.run_all(dataset, ["cf:1.8"], skip_checks=[])["cf:1.8"]
    assert not crashes
    failed = [result for result in results if result.weight > 1 and result.value[0] < result.value[1]]
    messages = [message for result in failed for message in result.msgs or [result.name]]
    return [message for message in messages if not SPELT_OUT.fullmatch(message)]
