"""What the lines gain, on generated surfaces and on real networks."""

import pytest

from tests.benchmarks import barriers as measured
from tests.support import field_data

pytestmark = pytest.mark.slow

MOST_OF_THE_ERROR_WITHOUT = {
    "Landers, north (cm)": 0.5,
    "Landers, east (cm)": 0.75,
    "Aral Sea, chlorophyll": 1.02,
    "Reek horizon (m)": 1.02,
    "Lake Rotoma, with its shore (m)": 0.9,
}


def test_the_horseshoe_is_no_worse_than_a_soap_film():
    assert measured.on_the_horseshoe()[1] <= 0.071  # Miller and Wood (2014)


@pytest.mark.parametrize("count", [100, 1000])
@pytest.mark.parametrize("name", measured.GENERATED)
def test_a_true_break_leaves_under_a_quarter_of_the_error(name, count):
    without, with_it = measured.median_errors(*measured.GENERATED[name], count)
    assert with_it < without / 4


@pytest.mark.parametrize(("name", "most"), MOST_OF_THE_ERROR_WITHOUT.items())
def test_real_lines_help_or_do_no_harm(name, most):
    without, with_them = measured.cross_validated(field_data(""), name)
    assert with_them <= most * without
