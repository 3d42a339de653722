import json
import subprocess
import sys

import numpy as np
import pytest
from geomdl import BSpline, exchange, freeform, multi

from veduta.core.errors import FileError, InputError
from veduta.nurbs.read import from_geomdl, read_cad
from veduta.nurbs.tessellation import tessellate

from .cad_shapes import area, cube_sides, distances_to, is_watertight, volume

CUBE = "6\n" + "".join(
    "1 1\n" + "".join(f"{x} {y} {z}\n" for x, y, z, _ in side.points.reshape(-1, 4)) for side in cube_sides()
)


def sheet(height=0.0, trims=()):
    """2 by 3."""
    surface = BSpline.Surface()
    surface.degree_u, surface.degree_v = 2, 1
    surface.set_ctrlpts([[x, y, height * (x == 1)] for x in (0, 1, 2) for y in (0, 3)], 3, 2)
    surface.knotvector_u, surface.knotvector_v = [0, 0, 0, 1, 1, 1], [0, 0, 1, 1]
    surface.trims = list(trims)
    return surface


def line(*points):
    curve = BSpline.Curve()
    curve.degree, curve.ctrlpts = 1, [list(point) for point in points]
    curve.knotvector = [0, *np.linspace(0, 1, len(points)).tolist(), 1]
    return curve


def square(kind, kept):
    corners = [[0.2, 0.2], [0.7, 0.2], [0.7, 0.7], [0.2, 0.7], [0.2, 0.2]]
    trim = line(*corners)
    if kind == "container":
        trim = multi.CurveContainer(line(*corners[:3]), line(*corners[2:]))
    if kind == "freeform":
        trim = freeform.Freeform()
        trim.evaluate(points=corners)
    trim.opt = ["reversed", int(kept)]
    return trim


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_bezier_patches_are_sewn(tmp_path, encoding):
    (path := tmp_path / "CUBE.BPT").write_text(CUBE, encoding, newline="\r\n")
    model = read_cad(path)
    mesh = tessellate(model.shapes[0], 1e-3).mesh
    assert is_watertight(mesh) and volume(mesh) == pytest.approx(1)
    assert ([part.name for part in model.parts], model.colors, model.warnings) == (["CUBE"], [None], [])


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.bpt", "", "a.bpt:1: the file ends where the number of patches"),
        ("a.bpt", CUBE[:-12], "a.bpt:30: the file ends where a coordinate"),
        ("a.bpt", "1\n3 99\n", "a.bpt:2: expected a degree, from 1 to 31, not 99"),
        ("a.bpt", "1\n1 1\n0 0 nan", 'a.bpt:3: expected a coordinate, not "nan"'),
        ("a.bpt", "1\n1 1\n" + "0 0 0\n" * 4, "holds no surface"),
        ("a.json", "{\n]", "a.json:2: not JSON"),
        ("a.json", "[1]", "not geomdl surfaces"),
        ("a.json", json.dumps({"shape": {"type": "surface", "data": []}}), "holds no surface"),
        ("a.json", json.dumps({"shape": {"type": "surface", "data": [{}]}}), r"data\[0\]: 'degree_u' is missing"),
        ("a.dwg", "", "not a CAD format"),
    ],
)
def test_bad_text_names_the_place_and_the_cause(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(FileError, match=message):
        read_cad(tmp_path / name)


def test_a_geomdl_surface_is_where_geomdl_says():
    surface = sheet(height=2)
    assert distances_to(tessellate(from_geomdl(surface), 1e-3).mesh, np.array(surface.evalpts)).max() <= 1e-3


@pytest.mark.parametrize("kind", ["spline", "container", "freeform"])
@pytest.mark.parametrize(("kept", "expected"), [(False, 4.5), (True, 1.5)])
def test_geomdl_trims_cut_or_keep(tmp_path, kind, kept, expected):
    surface = sheet(trims=[square(kind, kept)])
    exchange.export_json(surface, str(tmp_path / "sheet.json"))
    for shell in (from_geomdl([surface]), read_cad(tmp_path / "sheet.json").shapes[0]):
        assert area(tessellate(shell, 1e-3).mesh) == pytest.approx(expected)


def write_sheets(path, *changes):
    """A copy of the sheet for each change of its JSON."""
    exchange.export_json(sheet(), str(path))
    root = json.loads(path.read_text())
    root["shape"]["data"] = [root["shape"]["data"][0] | each for each in changes]
    path.write_text(json.dumps(root), "utf-16")
    return path


def test_trims_go_by_the_files_own_knots_and_need_no_type(tmp_path):
    half = [[2, 2, 0], [7, 2, 0], [7, 7, 0], [2, 7, 0], [2, 2, 0]]
    trim = {"degree": 1, "knotvector": [0, 0, 1, 2, 3, 4, 4], "control_points": {"points": half, "weights": None}}
    nested = {"type": "container", "data": [{"type": "container", "data": [trim]}]}
    change = {"knotvector_u": [0, 0, 0, 10, 10, 10], "knotvector_v": [0, 0, 10, 10], "trims": {"data": [nested]}}
    shell = read_cad(write_sheets(tmp_path / "sheet.json", change)).shapes[0]
    assert area(tessellate(shell, 1e-3).mesh) == pytest.approx(4.5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"knotvector_u": [0, 0, 1, 0, 1, 1]}, "not a valid knot vector for the u-direction"),
        ({"control_points": {"points": np.eye(6, 3).tolist(), "weights": [1, 0, 1, 1, 1, 1]}}, "must be positive"),
        ({"control_points": {"points": np.eye(6, 3).tolist(), "weights": [1, 1]}}, "control points"),
        ({"trims": {"data": [{"type": "circle"}]}}, "the type 'circle'"),
    ],
)
def test_a_surface_that_geomdl_refuses_or_would_misread_is_named(tmp_path, change, message):
    with pytest.raises(FileError, match=rf"sheets\.json: shape\.data\[1\]: .*{message}"):
        read_cad(write_sheets(tmp_path / "sheets.json", {}, change))


def test_a_geomdl_surface_whose_knots_no_longer_fit_is_refused():
    (surface := sheet()).degree_u = 1
    with pytest.raises(InputError, match="surface 0: expected 5 rising knots"):
        from_geomdl(surface)


def test_what_is_no_geomdl_surface_is_refused():
    with pytest.raises(InputError, match="surface 1"):
        from_geomdl([sheet(), "sheet"])


def test_importing_the_readers_loads_nothing_heavy(tmp_path):
    code = "import sys, veduta.nurbs.read; print(list({'OCP', 'rhino3dm', 'veduta.nurbs.shell'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True).strip() == "[]"
