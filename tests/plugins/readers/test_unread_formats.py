"""A file that cannot be read is refused by its format's name, or by its fault."""

from dataclasses import dataclass

import pytest

import rfemkit as rf
from helpers.site_files import gef, only, table, written
from rfemkit.cli import main
from rfemkit.contracts.registry import installed
from rfemkit.experimental import reader_for
from rfemkit.plugin import ConvertedStudy

ZIP = b"PK\x03\x04\xff\xfe"
SGF = "$\r\nHA=1,HM=07,HK=CPT1\r\n#\r\nD=1.000,QC=0.42\r\n"


@pytest.mark.parametrize(
    "name, content, said",
    [
        ("a.cpt", SGF, "Nordic SGF"),
        ("a.txt", SGF, "Nordic SGF"),
        ("a.GSZ", ZIP, "GeoStudio"),
        ("a.stix", ZIP, "D-Stability"),
        ("a.p2dx", ZIP, "PLAXIS"),
        ("a.slim", ZIP, "Slide"),
        ("a.gpj", b"\0\1\0\0Standard Jet DB", "gINT"),
        ("a.tot", "1 2 3", "Norwegian"),
        ("a.dxf", b"AC1032\0\0", "DWG"),
        ("a.csv", "%PDF-1.7", "PDF"),
        ("a.xls", b"\xd0\xcf\x11\xe0", "old .xls"),
        ("a.xml", '<?xml version="1.0"?>\n<Diggs xmlns="http://diggsml.org/schemas/2.6">', "DIGGS"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 12 else "",
)
def test_every_way_in_names_the_format(tmp_path, capsys, name, content, said):
    path = written(tmp_path, name, content)
    commands = [[word, path] for word in ("run", "check", "convert", "soundings", "fit")]
    for command, given in [*commands, ["soundings", tmp_path]]:
        assert main([command, str(given)]) == 2 and said in capsys.readouterr().err
    for ability in "read_drawing", "read_mesh":
        with pytest.raises(rf.InputError, match=said):
            reader_for(path, ability)


def test_content_that_a_reader_knows_wins_over_the_suffix(tmp_path):
    assert only(tmp_path, "a.snd", gef()).name == "S1"


@pytest.mark.parametrize("module", ["mine", "rfemkit_plugins.readers.stix"])
def test_a_reader_wins_over_the_table(tmp_path, monkeypatch, module):
    @dataclass
    class Stix:
        __module__ = module
        file_suffixes = (".stix",)

        def read_study(self, path):
            return ConvertedStudy({})

    monkeypatch.setattr(installed(), "claims", installed().claims)
    rf.register("reader", "own_stix", Stix)
    assert isinstance(reader_for(written(tmp_path, "a.stix", ZIP), "read_study"), Stix)


@pytest.mark.parametrize("place, line", [(7, 1), (40, 2), (table().index(",0.6,") + 2, 31)])
def test_a_nul_byte_is_named(tmp_path, place, line):
    content = table()[:place] + "\0" + table()[place:]
    with pytest.raises(rf.InputError, match=f"a.csv: line {line} has a NUL byte"):
        only(tmp_path, "a.csv", content, x="x", value="qc")


def test_utf_16_is_not_blamed_on_its_nul_bytes(tmp_path):
    with pytest.raises(rf.InputError, match="no column 'su'"):
        only(tmp_path, "a.csv", table().encode("utf-16"), value="su")
