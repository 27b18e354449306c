import subprocess
import sys

import pint
import pytest

from shepgrid.readers.cells.units import is_unit, size_in, units_of
from tests.support import ROOT


@pytest.mark.parametrize(
    ("name", "units"),
    [
        ("wind (ms-1)", "m s-1"),
        ("flux [Wm⁻²]", "W m-2"),
        ("pm (µgm-3)", "ug m-3"),
        ("wavenumber (cm-1)", "cm-1"),
        ("twt (ms)", "ms"),
        ("wind (ms)", None),
        ("salinity (ppt)", None),
        ("deposition (mg/m2 d)", None),
    ],
)
def test_what_is_in_doubt_is_not_passed_off_as_cf(name, units):
    assert units_of(name) == units


def test_a_unit_in_doubt_is_still_a_unit():
    assert (is_unit("ppt"), is_unit("daily")) == (True, False)


def test_the_short_cuts_agree_with_the_library():
    registry = pint.UnitRegistry()
    common = {"m": "km cm mm feet Mm", "Pa": "hPa kPa mbar decibar bar", "s": "min hours d ms", "degree": "radians"}
    for base, units in common.items():
        for unit in units.split():
            assert size_in(unit, base) == pytest.approx(registry.Quantity(1, unit).m_as(base), rel=1e-14)


@pytest.mark.parametrize("text", ["", "0 m", "m s-1", "K", "degrees_east", "9**9**9 m", "nan", "lambda", "a-b", "dB"])
def test_what_is_no_length(text):
    assert size_in(text, "m") is None


def test_common_units_do_not_load_the_library():
    code = (
        "import sys; from shepgrid.readers.cells.units import size_in\n"
        "for text in ('m', 'km', 'K', 'degrees_north', 'mm', 'kg m-2', 'days', 'hPa', 'celsius', ''):\n"
        "    size_in(text, 'Pa')\n"
        "sys.exit('pint' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)
