import gzip

import numpy as np
import pytest

pytest.importorskip("OCP", exc_type=ImportError)

from OCP.BRepMesh import BRepMesh_IncrementalMesh
from OCP.gp import gp_Trsf, gp_Vec
from OCP.Interface import Interface_Static
from OCP.Quantity import Quantity_Color, Quantity_TOC_RGB
from OCP.STEPCAFControl import STEPCAFControl_Writer
from OCP.STEPControl import STEPControl_Controller
from OCP.TCollection import TCollection_ExtendedString
from OCP.TDataStd import TDataStd_Name
from OCP.TDocStd import TDocStd_Document
from OCP.TopAbs import TopAbs_FACE
from OCP.TopLoc import TopLoc_Location
from OCP.XCAFDoc import XCAFDoc_ColorSurf, XCAFDoc_DocumentTool

from veduta.core.errors import FileError
from veduta.nurbs.read import process, read_cad
from veduta.nurbs.read.iges import read_iges
from veduta.nurbs.read.occ_borders import within
from veduta.nurbs.read.step import read_step
from veduta.nurbs.shell import Shell
from veduta.nurbs.tessellation import tessellate

from .cad_shapes import area, is_watertight, volume
from .occ_models import SOLIDS, box, measures, rod, write_iges, write_step

READERS = {"STEP": read_step, "IGES": read_iges}


@pytest.fixture
def in_process(monkeypatch, tmp_path):
    """Spares the seconds that a reader process takes to start."""
    monkeypatch.setattr(process, "read_apart", lambda kind, path: READERS[kind](path, tmp_path))


@pytest.mark.parametrize("name", SOLIDS)
@pytest.mark.parametrize(("write", "read"), [(write_step, read_step), (write_iges, read_iges)])
def test_every_kind_of_surface_arrives_closed_and_at_its_size(tmp_path, name, write, read):
    solid = SOLIDS[name]()
    (brep,) = read(write(solid, tmp_path / "solid"), tmp_path).shapes
    shell = Shell.sew(brep)
    assert shell.closed and not len(shell.failed_faces)
    for share in (0.05, 1e-2, 1e-3, 1e-4):
        assert is_watertight(mesh := tessellate(shell, share * shell.diagonal).mesh)
    assert (volume(mesh), area(mesh)) == pytest.approx(measures(solid), rel=4e-3)


def write_assembly(path):
    """Two red bricks, each with one blue face."""
    document = TDocStd_Document(TCollection_ExtendedString("XmlXCAF"))
    shapes, colors = (
        XCAFDoc_DocumentTool.ShapeTool_s(document.Main()),
        XCAFDoc_DocumentTool.ColorTool_s(document.Main()),
    )
    wall, brick = shapes.NewShape(), shapes.AddShape(solid := box(), False)
    for label, name in ((wall, "wall"), (brick, "Ziegel ä")):
        TDataStd_Name.Set_s(label, TCollection_ExtendedString(name, True))
    face = shapes.AddSubShape(brick, next(within(solid, TopAbs_FACE)))
    for label, color in ((brick, (1, 0, 0)), (face, (0, 0, 1))):
        colors.SetColor(label, Quantity_Color(*color, Quantity_TOC_RGB), XCAFDoc_ColorSurf)
    for x in (0, 50):
        (move := gp_Trsf()).SetTranslation(gp_Vec(x, 0, 0))
        shapes.AddComponent(wall, brick, TopLoc_Location(move))
    shapes.UpdateAssemblies()
    (writer := STEPCAFControl_Writer()).Transfer(document)
    writer.Write(str(path))
    return path


def test_an_assembly_keeps_its_tree_names_instances_and_colours(tmp_path, capfd):
    path = write_assembly(tmp_path / "wäll.step")
    capfd.readouterr()
    model = read_cad(path)
    assert capfd.readouterr() == ("", "")
    assert [(part.name, part.parent, part.shape) for part in model.parts] == [
        ("wall", -1, -1),
        *[("Ziegel ä", 0, 0)] * 2,
    ]
    assert model.parts[2].matrix[0, 3] * model.unit == pytest.approx(0.05)
    slots = tessellate(model.shapes[0], 0.1).mesh.material_slots
    assert (
        sorted(model.colors[model.parts[1].materials[slot]] for slot in slots)
        == [(0, 0, 1, 1)] * 2 + [(1, 0, 0, 1)] * 10
    )


def test_inches_are_converted_and_gzip_is_unpacked(tmp_path, in_process):
    (path := tmp_path / "box.igs.gz").write_bytes(gzip.compress(write_iges(box(), tmp_path / "box", "IN").read_bytes()))
    model = read_cad(path)
    assert model.shapes[0].bounds[1] * model.unit == pytest.approx([0.01, 0.02, 0.03])


def test_tessellated_geometry_comes_as_a_mesh(tmp_path):
    BRepMesh_IncrementalMesh(solid := box(), 1.0)
    for face in within(solid, TopAbs_FACE):
        face.TShape().Surface(None)
    STEPControl_Controller.Init_s()
    before = Interface_Static.CVal_s("write.step.schema")
    Interface_Static.SetCVal_s("write.step.schema", "AP242DIS")
    try:
        path = write_step(solid, tmp_path / "facets.step")
    finally:
        Interface_Static.SetCVal_s("write.step.schema", before)
    assert volume(read_step(path, tmp_path).shapes[0]) == pytest.approx(6000)


@pytest.mark.parametrize(
    ("entity", "cause"), [("PLANE", "entity #17"), ("ADVANCED_FACE", "entity #16"), ("EDGE_LOOP", "border")]
)
def test_a_face_beyond_repair_is_named_and_counted(tmp_path, in_process, entity, cause):
    path = write_step(box(), tmp_path / "box.step")
    path.write_text(path.read_text().replace(f"= {entity}(", "= NONSENSE(", 1))
    model = read_cad(path)
    assert (model.shapes[0].report["faces"], model.shapes[0].report["failed_faces"]) == (6, 1)
    assert any(warning.startswith("left out") and cause in warning for warning in model.warnings)


def damaged_rod(folder, changes):
    text = (path := write_step(rod((0, 0, 1), 4.5), folder / "rod.step")).read_text()
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new, 1)
    path.write_text(text)
    return read_step(path, folder).shapes[0]


@pytest.mark.parametrize("word", ["nan", "-INF", "Infinite", "1.E999"])
def test_a_number_that_is_not_finite_is_refused_with_its_line(tmp_path, word):
    assert damaged_rod(tmp_path, {"'Author'": f"'(1,{word})'", "(4.5,-1.102182119233E-15": "(4.5,-1.E-150"}).faces
    with pytest.raises(FileError, match=rf'rod\.step:\d+: "{word}" is not a finite number'):
        damaged_rod(tmp_path, {"#60 = CARTESIAN_POINT('',(4.5": f"#60 = CARTESIAN_POINT('',({word}"})


def test_an_entity_defined_twice_is_refused_only_beside_an_error_of_syntax(tmp_path):
    twice = {"#13 =": "#12 = CARTESIAN_POINT('',(0.,0.,0.));\n#13 ="}
    assert len(damaged_rod(tmp_path, twice).faces) == 3
    with pytest.raises(FileError, match=r"rod\.step:\d+: Incorrect syntax.*#12 is defined more than once"):
        damaged_rod(tmp_path, twice | {"#56 =": "#-1 ="})


def test_a_border_that_winds_twice_is_a_failed_face(tmp_path):
    changes = {
        "#21,.F.": "#21,.T.",
        "#84 = DIRECTION('',(1.,0.": "#84 = DIRECTION('',(1.,67.",
        "(#49),#53": "(#49),#-1",
    }
    assert "winds twice" in damaged_rod(tmp_path, changes).failures[0]


def test_borders_that_lie_on_each_other_are_not_halved_for_ever(tmp_path):
    brep = damaged_rod(tmp_path, {"#27 = CARTESIAN_POINT('',(0.,": "#27 = CARTESIAN_POINT('',(256.,"})
    shell = Shell.sew(brep)
    assert len(tessellate(shell, 3e-4 * shell.diagonal).mesh.triangles) < 5000


@pytest.mark.parametrize(("write", "read"), [(write_step, read_step), (write_iges, read_iges)])
def test_a_file_that_is_cut_short_or_of_another_kind_says_so(tmp_path, write, read):
    path = write(box(), tmp_path / "box")
    for content, message in (
        (path.read_bytes()[:4000], r"box:\d+: the file is cut short"),
        (b"solid\n", "box:1: not a"),
    ):
        path.write_bytes(content)
        with pytest.raises(FileError, match=message):
            read(path, tmp_path)


@pytest.mark.parametrize(("code", "message"), [("os.abort()", "crashed"), ("time.sleep(60)", "did not finish")])
def test_a_crash_or_a_hang_of_the_reader_is_an_error(tmp_path, monkeypatch, code, message):
    monkeypatch.setattr(process, "_COMMAND", ("-c", f"import os, time; {code}"))
    monkeypatch.setattr(process, "PATIENCE_SECONDS", 0.5 if "sleep" in code else 60)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "part.step").write_text("ISO-10303-21;")
    with pytest.raises(FileError, match=f"part.step: the STEP reader {message}"):
        read_cad(tmp_path / "part.step")


@pytest.mark.realdata
@pytest.mark.parametrize(
    ("name", "diagonals"),
    [("iges/occt_hammer.igs", 0), ("iges/occt_bearing.igs", 2.3), ("step/caxif_b1_r6.step", 0)],
)
def test_real_files_keep_every_face_and_only_their_true_borders(data, in_process, name, diagonals):
    (shell,) = read_cad(data / "cad" / name).shapes
    mesh = tessellate(shell, 1e-4 * shell.diagonal).mesh
    assert shell.report["open_length"] / shell.diagonal == pytest.approx(diagonals, abs=0.05)
    assert is_watertight(mesh) == (diagonals == 0)
    assert len(np.unique(mesh.face_ids)) == shell.face_count
    assert shell.diagonal < 1.05 * np.linalg.norm(np.ptp(shell.graph.corners, axis=0))


@pytest.mark.realdata
def test_external_references_are_followed(data, in_process):
    model = read_cad(data / "cad/step/caxif_s1_external_refs/s1-c5-214.stp")
    assert (len(model.shapes), len({each.resolve() for each in model.sources}), model.warnings) == (8, 12, [])
