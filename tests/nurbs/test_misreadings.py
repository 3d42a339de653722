"""What OpenCascade, left to itself, reads wrongly or passes over in silence."""

import re

import numpy as np
import pytest

pytest.importorskip("OCP", exc_type=ImportError)

from OCP.BRepAlgoAPI import BRepAlgoAPI_Cut
from OCP.BRepBuilderAPI import (
    BRepBuilderAPI_MakeEdge,
    BRepBuilderAPI_MakeFace,
    BRepBuilderAPI_MakeWire,
    BRepBuilderAPI_NurbsConvert,
)
from OCP.BRepPrimAPI import BRepPrimAPI_MakeRevol, BRepPrimAPI_MakeSphere, BRepPrimAPI_MakeTorus
from OCP.GC import GC_MakeArcOfCircle
from OCP.gp import gp_Ax1, gp_Pnt

from veduta.core.errors import FileError, InputError
from veduta.nurbs.read import process, read_cad
from veduta.nurbs.read.iges import read_iges
from veduta.nurbs.read.occ_versions import OCC_MAJOR
from veduta.nurbs.read.step import read_step
from veduta.nurbs.shell import Shell
from veduta.nurbs.tessellation import tessellate

from .cad_shapes import area, is_watertight, volume
from .occ_models import box, measures, write_iges, write_step


def turned(*points):
    """An arc through the first three (radius, height), closed by straight lines and revolved."""
    points = [gp_Pnt(radius, 0, height) for radius, height in points]
    wire = BRepBuilderAPI_MakeWire(BRepBuilderAPI_MakeEdge(GC_MakeArcOfCircle(*points[:3]).Value()).Edge())
    for start, end in zip(points[2:], [*points[3:], points[0]], strict=True):
        wire.Add(BRepBuilderAPI_MakeEdge(start, end).Edge())
    return BRepPrimAPI_MakeRevol(BRepBuilderAPI_MakeFace(wire.Wire()).Face(), gp_Ax1()).Shape()


def ball(radius):
    return BRepPrimAPI_MakeSphere(radius).Shape()


@pytest.mark.parametrize(
    ("make", "unit"),
    [
        pytest.param(lambda: turned((3, 0), (2.3, 4), (0, 8), (0, 0)), None, id="bullet"),
        pytest.param(lambda: turned((0, -10), (5, 0), (0, 10)), None, id="spindle"),
        pytest.param(lambda: ball(10), "M", id="ball"),
        pytest.param(lambda: BRepAlgoAPI_Cut(ball(8), ball(3)).Shape(), "MM", id="hollow ball"),
        pytest.param(lambda: BRepBuilderAPI_NurbsConvert(BRepPrimAPI_MakeTorus(9, 2).Shape()).Shape(), "IN", id="ring"),
    ],
)
def test_a_surface_that_closes_on_itself_is_there_once(tmp_path, make, unit):
    solid, path = make(), tmp_path / "solid"
    document = (
        read_iges(write_iges(solid, path, unit), tmp_path) if unit else read_step(write_step(solid, path), tmp_path)
    )
    mesh = tessellate(Shell.sew(document.shapes[0]), 0.005).mesh
    assert is_watertight(mesh)
    assert (volume(mesh), area(mesh)) == pytest.approx(measures(solid), rel=5e-3)


def step_with(folder, items, entities):
    """A box, whose representation has these items in place of its solid, #15. Its context is #99999."""
    text = write_step(box(), path := folder / "box.step").read_text()
    shape = re.search(r"ADVANCED_BREP_SHAPE_REPRESENTATION\('',\(#11,#15\),(#\d+)\)", text)
    text = text.replace(shape[0], f"SHAPE_REPRESENTATION('',(#11,{items}),{shape[1]})")
    path.write_text(text.replace("ENDSEC;\nEND-", f"{entities.replace('#99999', shape[1])}ENDSEC;\nEND-"))
    return path


def test_a_mapped_item_is_scaled_and_mirrored(tmp_path):
    entities = """#900 = MAPPED_ITEM('',#901,#903); #901 = REPRESENTATION_MAP(#11,#902);
        #902 = ADVANCED_BREP_SHAPE_REPRESENTATION('',(#11,#15),#99999);
        #903 = CARTESIAN_TRANSFORMATION_OPERATOR_3D('','','',#14,#904,#905,2.,#13);
        #904 = DIRECTION('',(0.,-1.,0.)); #905 = CARTESIAN_POINT('',(7.,0.,0.));"""
    document = read_step(step_with(tmp_path, "#900", entities), tmp_path)
    if OCC_MAJOR < 8:
        assert "1 placement(s) are not scaled or mirrored" in document.warnings[0]
    else:
        assert document.parts[-1].matrix[:3] == pytest.approx(np.array([[2, 0, 0, 7], [0, -2, 0, 0], [0, 0, 2, 0]]))


def test_strips_of_triangles_face_outwards_and_their_numbers_are_checked(tmp_path):
    entities = """#900 = TESSELLATED_SOLID('',(#901),$); #901 = COMPLEX_TRIANGULATED_FACE('',#902,4,(),$,(),((%s)),());
        #902 = COORDINATES_LIST('',4,((0.,0.,0.),(6.,0.,0.),(0.,6.,0.),(0.,0.,6.)));"""
    document = read_step(step_with(tmp_path, "#900", entities % "1,3,2,4,1,3"), tmp_path)
    assert volume(document.shapes[0]) == pytest.approx(36)
    assert document.warnings[0].startswith("left out entity #15: no part uses")
    with pytest.raises(InputError, match="vertex 9, but there are only 4"):
        read_step(step_with(tmp_path, "#900", entities % "1,3,9"), tmp_path)


def test_a_wrong_parameter_is_named_even_if_the_reader_then_crashes(tmp_path, monkeypatch):
    path = step_with(tmp_path, "#15", "\n#900 = VERTEX_POINT('',#11);")
    place = rf"box\.step:{path.read_text().split('#900')[0].count(chr(10)) + 1}: #900: Parameter 2"
    assert re.search(place, read_step(path, tmp_path).warnings[0])
    code = "import os, pathlib, sys, veduta.nurbs.read.step as step; step.transfer = lambda *_, **__: os.abort()"
    monkeypatch.setattr(process, "_COMMAND", ("-c", f"{code}; step.read_step(*map(pathlib.Path, sys.argv[2:]))"))
    with pytest.raises(FileError, match=f"{place}.* then crashed"):
        read_cad(path)


def test_what_an_iges_file_hides_or_cannot_show_is_named(tmp_path):
    text = write_iges(box(), path := tmp_path / "box.igs").read_text()

    def read(content):
        path.write_text(content)
        document = read_iges(path, tmp_path)
        return len(document.shapes[0].faces), document.warnings

    status = r"(?m)^( +144 .{55})00(\d{6}D)"
    assert read(re.sub(status, r"\g<1>01\2", text, count=1)) == (5, ["left out 1 hidden object(s)"])
    faces, (warning,) = read(re.sub(status, r"\g<1>01\2", text))
    assert faces == 6 and "hides all" in warning
    faces, (warning,) = read(text.replace("     144 ", "     158 ", 2).replace("144,5,", "158,5,"))
    assert faces == 5 and "entity D3: constructive" in warning
