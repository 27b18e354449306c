import gzip
import pickle
import shutil
import tarfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import shapely

from tests.support import error, info, raster, table, vector_file

PLACES = shapely.points([0, 1, 0], [0, 0, 1])


def test_files_that_other_programs_wrote_are_named():
    raster("r.tif", np.ones((4, 4)))
    scipy.io.savemat("m.mat", {"v": np.ones(3)})
    np.save("a.npy", np.ones(3))
    vector_file("p.shp", PLACES, v=[1.0, 2, 3])
    Path("p.gdb").mkdir()
    Path("p.gdb/a00000001.gdbtable").write_bytes(b"\3\0\0\0")
    shutil.make_archive("z", "zip", base_dir="p.gdb")
    Path("t.pkl").write_bytes(pickle.dumps(list(range(9)), 4))
    with tarfile.open("t.tgz", "w:gz") as archive:
        archive.add(table(x=[0], y=[0], v=[1]))
    named = {"r.tif": "=YES r.tif points.xyz", "m.mat": "MATLAB", "a.npy": "NumPy", "p.dbf": "dBASE"}
    named |= {"p.gdb": "geodatabase", "z.zip": "geodatabase", "t.pkl": "pickle", "t.tgz": "tar -xf t.tgz"}
    for name, words in named.items():
        assert words in error("info", name)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"AC1032\0\0\0\0\0", "DWG"),
        (b"HTXA50 KWBC 010000\r\r\nGRIB\0\0\0\2", "GRIB"),
        (b"\0\0\0\x20\xff\xff\xfc\x1c\0\0", "'irap_binary'"),
        (b"\x0e\x03\x13\x01\0\x10", "HDF4"),
        (gzip.compress(b"X\n\0\0\0\3\0\4", mtime=0), "readRDS('unnamed')"),
        (b"%PDF-1.4\n1 0 obj\n", "PDF"),
        (b'Here it is:\n\n```geojson\n{"type": "Point", "coordinates": [1, 2]}\n```\n', "code fence"),
        (b'```\n{\n  "type": "Point", "coordinates": [1, 2]}\n```\n', "code fence"),
    ],
    ids=range(8),
)
def test_a_file_is_known_by_its_first_bytes(content, words):
    Path("unnamed").write_bytes(content)
    assert words in error("info unnamed")
    if words not in ("GRIB", "'irap_binary'"):
        source = table(x=[0, 1, 0], y=[0, 0, 1], v=[1, 2, 3])
        assert words in error("sample", source, "--at", source, "--mask unnamed")


@pytest.mark.parametrize("name", ["PAR1", "GRIB", "MATLAB 5", "DSBB", "FEA1"])
def test_a_column_may_be_named_like_a_signature(name):
    assert info(table(**{name: [1, 2, 3]}, x=[0, 1, 0], y=[0, 0, 1]))["points"] == 3


def test_flatgeobuf_is_read_unless_it_is_cut_short():
    path = vector_file("p.fgb", PLACES, "EPSG:32633", v=[1.0, 2, 3])
    found = info(path)
    assert (found["points"], found["crs"]) == (3, "EPSG:32633")
    path.write_bytes(path.read_bytes()[:-30])
    assert "cut short" in error("info", path)
