"""Positions in degrees never pass for metres, nor a small grid in metres for degrees."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rfemkit as rf
from helpers.site_files import WRITERS, ags, bro_xml, gef, only, written

GLOBE = {"A": (4.89, 52.08), "B": (4.8902, 52.08), "C": (4.8904, 52.0801)}


def table_of(places, headings="name,east,north"):
    rows = [f"{name},{x},{y},{z},{30 + z}" for name, (x, y) in places.items() for z in (1, 2)]
    return "\n".join([f"{headings},depth,value", *rows])


def is_left_out(files, **options):
    listed = rf.read_soundings(files, **options)
    with pytest.raises(rf.InputError, match=r"positions: .* are in degrees"):
        rf.Measurements(file=files, **options)
    return all(one.x is None for one in listed.soundings) and "degrees" in listed.warnings[0]


@pytest.mark.parametrize("suffix", [".gef", ".xml", ".ags"])
def test_degrees_that_are_declared_as_a_grid(tmp_path, suffix):
    for name, place in GLOBE.items():
        content = WRITERS[suffix]([name] if suffix == ".ags" else name, (*place, 0))
        written(tmp_path, name + suffix, content)
    assert is_left_out(tmp_path)
    grid = written(tmp_path, "grid.csv", "name,x\nA,0\nB,14\nC,28")
    found = rf.read_soundings(tmp_path, positions=grid)
    assert [one.x for one in found.soundings] == [0, 14, 28] and not found.warnings


@pytest.mark.parametrize(
    "name, content",
    [
        ("a.gef", gef(place=(5, 52, 0)).replace("XYID= 31000", "XYID= 00001")),
        ("a.gef", gef(place=(5, 52, 0)).replace("XYID= 31000", "XYID= 4326")),
        ("a.gef", gef(place=(4.89021, 52.08113, 0))),
        ("a.xml", bro_xml(place=(52, 5, 0)).replace("28992", "4258")),
        ("a.ags", ags().replace("NATE", "LON").replace("NATN", "LAT")),
        ("a.ags", ags(place=(5, 52, 0)).replace('"m","m","m"', '"deg","deg","m"')),
        ("a.csv", table_of({"A": (5, 52)}, "name,Longitude,Latitude")),
    ],
    ids=range(7),
)
def test_a_lone_sounding_in_degrees(tmp_path, name, content):
    assert only(tmp_path, name, content).x is None
    assert "degrees" in rf.read_soundings(tmp_path / name).warnings[0]
    with pytest.raises(rf.InputError, match="in degrees"):
        rf.Measurements(file=tmp_path / name, line=[(0, 0), (9, 0)])


def test_degrees_in_tables(tmp_path):
    file = written(tmp_path, "a.csv", table_of(GLOBE))
    assert is_left_out(file, x="east", offset="north") and is_left_out(file, x="east")
    for headings in "name,easting,northing", "name,lon,lat":
        assert is_left_out(file, positions=written(tmp_path, "p.csv", table_of(GLOBE, headings)))


SITES = st.lists(st.tuples(*[st.integers(0, 200)] * 2), min_size=2, max_size=6, unique=True)


@given(SITES, st.sampled_from([0.1, 0.25, 1 / 3, 1]), st.floats(-170, 170), st.floats(-70, 70))
def test_a_site_is_known_in_either_unit(tmp_path_factory, cells, step, longitude, latitude):
    """The metres are 0.1 to 200 apart. The degrees are those of a site 20 times as wide."""
    folder, metres = tmp_path_factory.mktemp("site"), step * np.array(cells)
    degrees = np.round([longitude, latitude] + 20 * metres / 111_000, 6)
    files = [
        written(folder, f"{index}.csv", table_of(dict(zip("ABCDEF", plan.tolist(), strict=False))))
        for index, plan in enumerate([metres, degrees])
    ]
    options = {"x": "east", "offset": "north"}
    assert rf.Measurements(file=files[0], **options).readings[::2, 0].tolist() == [*metres[:, 0]]
    assert is_left_out(files[1], **options)
