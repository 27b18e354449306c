"""KML, KMZ and GPX; and vector files in odd places."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pyogrio
import pytest
import shapely

from shepgrid.readers.tables.dataset import read_dataset
from tests.support import cells, error, info, read_options, run

PLACES = [[7.1, 46.2], [8.3, 47.0], [9.0, 46.4]]
VALUES = [184, 121, 138]
SQUARE = (
    "<Placemark><Polygon><outerBoundaryIs><LinearRing><coordinates>7,46 8,46 8,48 7,48 7,46</coordinates>"
    "</LinearRing></outerBoundaryIs></Polygon></Placemark>"
)


def each(pattern):
    return "".join(pattern.format(x=x, y=y, v=v) for (x, y), v in zip(PLACES, VALUES, strict=True))


def kml(body):
    return f'<?xml version="1.0"?>\n<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{body}</Document></kml>'


def gpx(body):
    return f'<?xml version="1.0"?>\n<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">{body}</gpx>'


def placemarks(fields):
    return each(f"<Placemark>{fields}<Point><coordinates>{{x}},{{y}},0</coordinates></Point></Placemark>")


def saved(content, name="points.xml"):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return Path(name)


def check(path, **options):
    (points,) = read_dataset(path, read_options(**options)).variables
    assert (points.coordinates.tolist(), points.values.tolist(), points.crs.to_epsg()) == (PLACES, VALUES, 4326)
    return points


HEIGHTS = each("<Placemark><name>é{v}</name><Point><coordinates>\n {x}, {y},{v} </coordinates></Point></Placemark>")
WAYPOINTS = each('<wpt lat="{y}" lon="{x}"><ele>{v}</ele><hdop>1.{v}</hdop><sat>7</sat></wpt>')
TRACK = each('<trkpt lat="{y}" lon="{x}"><ele>{v}</ele><time>2020-05-01T10:00:0{x}Z</time></trkpt>')
FORMS = {
    "altitudes": kml(HEIGHTS),
    "folders": kml(f"<Folder><name>1</name><Folder><name>2020</name>{HEIGHTS}</Folder></Folder>"),
    "utf-16": kml(HEIGHTS).encode("utf-16"),
    "latin-1": kml(HEIGHTS).replace("?>", ' encoding="ISO-8859-1"?><!-- é -->').encode("latin-1"),
    "data": kml(placemarks('<ExtendedData><Data name="rain"><value>{v}</value></Data></ExtendedData>')),
    "schema": kml(
        placemarks('<ExtendedData><SchemaData><SimpleData name="r">{v}</SimpleData></SchemaData></ExtendedData>')
    ),
    "ArcGIS": kml(
        placemarks("<description><![CDATA[<table><tr><td>rain</td><td>{v}</td></tr></table>]]></description>")
    ),
    "gx:Track": kml(
        "<Placemark><gx:Track>"
        + each("<when>2020-05-01T10:00:0{x}Z</when>")
        + each("<gx:coord>{x} {y} {v}</gx:coord>")
        + "</gx:Track></Placemark>"
    ),
    "waypoints": gpx(WAYPOINTS),
    "track": gpx(f"<trk><trkseg>{TRACK}</trkseg></trk>"),
    "route": gpx("<rte>" + each('<rtept lat="{y}" lon="{x}"><ele>{v}</ele></rtept>') + "</rte>"),
    "extension": gpx(each('<wpt lat="{y}" lon="{x}"><extensions><g:E><g:Depth>{v}</g:Depth></g:E></extensions></wpt>')),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_points(form):
    check(saved(FORMS[form]))


@pytest.mark.parametrize("member", ["doc.kml", "layers/points.kml"])
def test_a_kmz_with_its_icons(member):
    with zipfile.ZipFile("points.kmz", "w") as archive:
        for name, body in {"doc.kml": "<NetworkLink/>", member: HEIGHTS}.items():
            archive.writestr(name, kml(body))
        archive.writestr("files/pin.png", b"\x89PNG")
    assert check("points.kmz").ids[0] == "é184"


def test_several_layers_need_a_choice():
    path = saved(gpx(f'<wpt lat="1" lon="2"><ele>3</ele></wpt><trk><name>A</name><trkseg>{TRACK}</trkseg></trk>'))
    assert all(word in error("info", path) for word in ("waypoints", "tracks", "--layer"))
    assert check(path, layer="tracks", group="track").groups.tolist() == [0, 0, 0]


def test_contours():
    line = "<Placemark><LineString><coordinates>{x},46,{v} {x},47,{v}</coordinates></LineString></Placemark>"
    (points,) = read_dataset(saved(kml(each(line))), read_options()).variables
    assert len(points) > 6
    assert set(zip(points.coordinates[:, 0].round(6), points.values, strict=True)) == {(7.1, 184), (8.3, 121), (9, 138)}


def test_what_is_not_a_point_is_counted_and_polygons_are_a_mask():
    saved(kml(HEIGHTS), "other.kml")
    path = saved(kml(f"{HEIGHTS}{SQUARE}<Placemark/><NetworkLink><Link><href>other.kml</href></Link></NetworkLink>"))
    assert info(path)["skipped"] == {"polygon": 1, "shapeless placemark": 1}
    assert "1 link to other files" in run("info", path).stderr
    check(path)
    run("interpolate", path, "--mask", path, "--extent 7 46 9 47 --res 0.5 -o masked.tif")
    assert np.isfinite(cells("masked.tif")).tolist() == [[True, True, False, False]] * 2


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (kml(HEIGHTS)[:-30], "cut short"),
        (kml(""), "0 points"),
        (kml(SQUARE), "--mask"),
        (kml(HEIGHTS.replace("8.3, 47.0", "8,3,47,0")), "placemark 2"),
        (gpx(WAYPOINTS.replace("8.3", "east")), "point 2"),
        (FORMS["gx:Track"].replace("<when>", "<when/><when>", 1), "3 places, but 4"),
        (kml("<Folder>" * 300 + "</Folder>" * 300), "200 deep"),
        (kml("<NetworkLink><Link><href>other.kml</href></Link></NetworkLink>"), "not followed"),
        (kml(HEIGHTS).replace("<kml", '<!DOCTYPE kml [<!ENTITY a "b">]><kml'), "DOCTYPE"),
        (gpx(WAYPOINTS).replace("<gpx", '<!DOCTYPE gpx SYSTEM "other.dtd"><gpx'), "DOCTYPE"),
    ],
    ids=lambda text: text[:12],
)
def test_a_refusal_names_the_file_and_the_cause(text, words):
    assert all(word in error("info", saved(text)) for word in ("points.xml", words))


@pytest.mark.parametrize(
    "limit",
    ["vector.markup.tree.MOST_BYTES", "vector.markup.tree.MOST_ELEMENTS", "shapes.MOST_CELLS", "shapes.MOST_COLUMNS"],
)
def test_limits(limit, monkeypatch):
    monkeypatch.setattr(f"shepgrid.readers.formats.{limit}", 2)
    assert "limit" in error("info", saved(gpx(WAYPOINTS)))


@pytest.mark.parametrize("comment", ["// from the survey\n", "# 1, 2, 3\n\n", "/* a\n{b} */ "])
def test_geojson_behind_a_comment(comment):
    features = [
        {"type": "Feature", "properties": {"v": value}, "geometry": {"type": "Point", "coordinates": place}}
        for place, value in zip(PLACES, VALUES, strict=True)
    ]
    check(saved(comment + json.dumps({"type": "FeatureCollection", "features": features}, indent=1)))
    assert "plain JSON" in error("info", saved(comment + '[{"lon": 1, "lat": 2, "v": 3}]'))


@pytest.mark.parametrize("folder", ["new!", "a!b #2"])
def test_a_shapefile_in_a_folder_that_looks_like_a_url(folder):
    Path("plain").mkdir()
    shapes = shapely.to_wkb(shapely.points(PLACES))
    pyogrio.raw.write("plain/p.shp", shapes, [np.array(VALUES)], ["v"], geometry_type="Point", crs="EPSG:4326")
    check(Path("plain").rename(folder) / "p.shp")
