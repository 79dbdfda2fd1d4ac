"""Every reader takes its text from one decoder."""

import pytest

import rfemkit as rf
from helpers.studies import EXAMPLES


def table(tmp_path, name, encoding, heading="depth"):
    rows = [f"{name},5,{depth},{30 + depth}" for depth in range(1, 4)]
    path = tmp_path / "vanes.csv"
    path.write_bytes("\r\n".join([f"name,x,{heading},su", *rows]).encode(encoding))
    return path


@pytest.mark.parametrize(
    "name, encoding",
    [
        ("\u0421кв1", "cp1251"),
        ("Sørli 1", "cp1252"),
        ("Köln-Süd", "cp1252"),
        ("Łódź1", "cp1250"),
        ("γεώτρηση", "cp1253"),
        ("ボーリング1", "cp932"),
        ("钻孔1", "cp936"),
        *[("Шипы1 é", encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16")],
    ],
)
def test_a_soundings_name_is_read_as_it_was_written(tmp_path, name, encoding):
    (found,) = rf.read_soundings(table(tmp_path, name, encoding)).soundings
    assert (found.name, found.values["su"].tolist()) == (name, [31, 32, 33])


@pytest.mark.parametrize(
    "heading, encoding, label, said",
    [
        ("深度", "cp950", "big5", "garbled, give the file's encoding"),
        ("depth", "utf-16-le", "utf-16le", 'NUL byte.*encoding = "utf-16le"'),
    ],
)
def test_an_encoding_that_cannot_be_detected_is_asked_for(tmp_path, heading, encoding, label, said):
    path = table(tmp_path, "B1", encoding, heading)
    with pytest.raises(rf.InputError, match=said):
        rf.Measurements(file=path, depth=heading, value="su")
    found = rf.Measurements(file=path, depth=heading, value="su", encoding=label)
    assert found.readings[:, 2].tolist() == [31, 32, 33]


def test_an_unknown_encoding_is_refused_with_examples(tmp_path):
    with pytest.raises(rf.InputError, match=r"encoding: got 'ansi'; .* windows-1252"):
        rf.read_soundings(table(tmp_path, "B1", "ascii"), encoding="ansi")


def test_a_study_saved_in_a_code_page_keeps_its_names(tmp_path):
    text = (EXAMPLES / "undrained_slope.toml").read_text().replace(".clay", '."глина"')
    (tmp_path / "study.toml").write_bytes(text.encode("cp1251", "replace"))
    assert list(rf.load(tmp_path / "study.toml").materials) == ["глина"]
