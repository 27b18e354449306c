from pathlib import Path

import pytest

from tests.support import error, info


def kml(modes, fields=""):
    marks = "".join(
        f"<Placemark>{fields}<Point>{mode}<coordinates>{10 + n},{50 + n % 2},{9 * n}</coordinates></Point></Placemark>"
        for n, mode in enumerate(modes)
    )
    Path("p.kml").write_text(f"<kml><Document>{marks}</Document></kml>")
    return "p.kml"


ABSOLUTE = "<altitudeMode>absolute</altitudeMode>"
LEAD = '<ExtendedData><Data name="lead"><value>3</value></Data></ExtendedData>'


@pytest.mark.parametrize(
    "other",
    ["", "<altitudeMode>relativeToGround</altitudeMode>", "<gx:altitudeMode>clampToSeaFloor</gx:altitudeMode>"],
)
def test_altitudes_from_different_levels_are_refused_where_they_are_used(other):
    modes = [other, ABSOLUTE, ABSOLUTE, ABSOLUTE]
    assert "--where altitudeMode=absolute" in error("info", kml(modes))
    assert info("p.kml --where altitudeMode=absolute")["points"] == 3
    assert info(kml(modes, LEAD))["points"] == 4
    assert "altitudeMode" in error("info p.kml --z z")


@pytest.mark.parametrize("mode", ["", ABSOLUTE])
def test_altitudes_of_one_kind_are_read(mode):
    assert info(kml([mode] * 3))["points"] == 3
