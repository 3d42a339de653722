"""A file gives the same scene however it was saved."""

import gzip
import re
import shutil
import unicodedata

import pytest

import veduta

from .specimens import SPECIMENS, account, put

FORMS = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "no last line end": lambda text: text.rstrip("\n"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "blank lines": lambda text: text.replace("\n", "\n \n\n"),
    "tabs": lambda text: re.sub(r" (?=[-\d=])|^ +", "\t", text, flags=re.MULTILINE),
    "decimal commas": lambda text: re.sub(r"(?<!ascii \d)(?<=\d)\.(?=\d)", ",", text.replace(",", ";")),
    "backslashes": lambda text: text.replace("maps/", "maps\\"),
    "other letter case": lambda text: text.replace("grün.png", "GRÜN.PNG").replace("maps/", "Maps/"),
    "accents apart": lambda text: text.replace("grün", unicodedata.normalize("NFD", "grün")),
}
# Columns and lines carry meaning in some formats, and commas in others.
_FIXED = {
    "blank lines": ("ldt",),
    "tabs": ("iges",),
    "decimal commas": ("scene", "gltf", "geomdl", "step", "iges"),
}
TEXTS = (
    *("scene", "obj", "ply_text", "stl_text", "off", "gltf", "xyz", "pts"),
    *("bpt", "geomdl", "step", "iges", "ies", "ldt", "csv", "lp", "btf_table"),
)


@pytest.mark.parametrize("name", TEXTS)
def test_every_form_of_a_text_reads_as_the_clean_one(tmp_path, in_process, name):
    entry, *subjects = SPECIMENS[name](tmp_path)
    expected = account(entry)
    assert expected["triangles"] and not expected["warnings"]
    for subject in (each for each in subjects if each.suffix != ".bin"):
        clean = subject.read_text("utf-8")
        for form, save in FORMS.items():
            if name not in _FIXED.get(form, ()) and save(clean) != clean:
                put(subject, save(clean))
                assert account(entry) == expected, (subject.name, form)
        put(subject, clean)


@pytest.mark.parametrize("name", [*TEXTS, "ply_binary", "stl_binary", "glb", "npy", "hdr", "png", "ubo2014"])
def test_a_path_may_have_spaces_accents_capitals_and_gz(tmp_path, in_process, name):
    (tmp_path / "plain").mkdir()
    entry, subject, *_ = SPECIMENS[name](tmp_path / "plain")
    expected, folder = account(entry), shutil.copytree(entry.parent, tmp_path / "Müller's [2] 模型 #1%")
    renamed = subject.stem + subject.suffix.upper() + ".GZ"
    put(folder / renamed, gzip.compress(subject.read_bytes()))
    (folder / subject.name).unlink()
    if entry != subject:
        put(folder / entry.name, entry.read_text("utf-8").replace(subject.name, renamed))
    assert account(folder / (renamed if entry == subject else entry.name)) == expected


def test_backslashes_that_toml_takes_for_escapes_still_part_a_path(tmp_path):
    entry, _ = SPECIMENS["off"](tmp_path / "models")
    entry.rename(entry.with_name("tower.off"))
    assert veduta.load(put(tmp_path / "a.toml", '[nodes.a]\nmodel = "models\\tower.off"')).triangles == 16


def test_a_table_of_pictures_may_have_a_title_and_empty_rows(tmp_path):
    entry, table = SPECIMENS["btf_table"](tmp_path)
    expected = account(entry)
    put(table, "sep=,\nCloth,,,,\n,,,,\n" + table.read_text("utf-8") + ",,,,\n")
    assert account(entry) == expected


def test_a_damaged_first_point_is_not_taken_for_a_title(tmp_path):
    path = put(tmp_path / "a.xyz", "Scan 12\nx,y,z\nn/a,0,0\n" + "".join(f"{i % 3},{i // 3},0\n" for i in range(9)))
    with pytest.raises(veduta.VedutaError, match=r"a\.xyz:3: expected x, y and z"):
        veduta.load(path)
