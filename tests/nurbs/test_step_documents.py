"""What a STEP file says beside its geometry: hidden parts, styles of instances, placements and other files."""

import re

import numpy as np
import pytest

pytest.importorskip("OCP", exc_type=ImportError)

from OCP.BRep import BRep_Builder
from OCP.BRepMesh import BRepMesh_IncrementalMesh
from OCP.gp import gp_Pnt, gp_Trsf, gp_Vec
from OCP.Quantity import Quantity_Color, Quantity_TOC_RGB
from OCP.STEPCAFControl import STEPCAFControl_Writer
from OCP.TCollection import TCollection_ExtendedString
from OCP.TDocStd import TDocStd_Document
from OCP.TopAbs import TopAbs_FACE
from OCP.TopLoc import TopLoc_Location
from OCP.TopoDS import TopoDS, TopoDS_Compound
from OCP.XCAFDoc import XCAFDoc_ColorSurf, XCAFDoc_DocumentTool, XCAFDoc_GraphNode

from veduta.core.color import srgb_to_linear
from veduta.nurbs.read import from_opencascade
from veduta.nurbs.read.occ_borders import within
from veduta.nurbs.read.occ_faces import faceted_mesh
from veduta.nurbs.read.occ_versions import LabelSequence
from veduta.nurbs.read.step import read_step
from veduta.nurbs.tessellation import tessellate

from .cad_shapes import area, volume
from .occ_models import box, rod, write_step

RED, BLUE = (1, 0, 0, 1), (0, 0, 1, 1)


class Yard:
    """Two walls of two red bricks."""

    def __init__(self, brick=None):
        self.document = TDocStd_Document(TCollection_ExtendedString("XmlXCAF"))
        self.shapes = XCAFDoc_DocumentTool.ShapeTool_s(self.document.Main())
        self.colors = XCAFDoc_DocumentTool.ColorTool_s(self.document.Main())
        yard, wall = self.shapes.NewShape(), self.shapes.NewShape()
        self.brick = self.paint(self.shapes.AddShape(brick or box(), False), RED)
        self.bricks = [self.shapes.AddComponent(wall, self.brick, moved(x, 0)) for x in (1, 50)]
        self.walls = [self.shapes.AddComponent(yard, wall, moved(0, y)) for y in (1, 50)]
        self.shapes.UpdateAssemblies()

    def paint(self, label, color):
        self.colors.SetColor(label, Quantity_Color(*color[:3], Quantity_TOC_RGB), XCAFDoc_ColorSurf)
        return label

    def read(self, folder, edit=lambda text: text):
        (writer := STEPCAFControl_Writer()).Transfer(self.document)
        writer.Write(str(path := folder / "yard.step"))
        path.write_text(edit(path.read_text()))
        return read_step(path, folder)


def moved(x, y):
    (move := gp_Trsf()).SetTranslation(gp_Vec(x, y, 0))
    return TopLoc_Location(move)


def added(text, entities):
    return text.replace("ENDSEC;\nEND-", f"{entities}ENDSEC;\nEND-")


def shown(document):
    return [document.colors[part.materials[0]] for part in document.parts if part.shape >= 0]


def test_colours_are_srgb_and_names_are_unescaped(tmp_path):
    def edit(text):
        text = text.replace("DRAUGHTING_PRE_DEFINED_COLOUR('red')", "COLOUR_RGB('',0.5,0.5,0.5)")
        return text.replace("'SOLID'", r"'\X2\6B6F\X0\ \X\E4\S\v it''s'")

    document = Yard().read(tmp_path, edit)
    assert shown(document)[0][:3] == pytest.approx(srgb_to_linear(np.full(3, 0.5)), abs=1e-6)
    assert document.parts[-1].name == "歯 äö it's"


def test_one_occurrence_deep_in_an_assembly_has_its_own_colour(tmp_path):
    yard, chain = Yard(), LabelSequence()
    chain.Append(yard.walls[1])
    chain.Append(yard.bricks[0])
    yard.shapes.SetSHUO(chain, XCAFDoc_GraphNode())
    yard.paint(yard.walls[1].FindChild(1, False), BLUE)
    assert shown(yard.read(tmp_path)) == [RED, RED, BLUE, RED]


def test_a_hidden_instance_is_left_out_and_counted(tmp_path):
    yard = Yard()
    yard.colors.SetVisibility(yard.paint(yard.bricks[0], BLUE), False)
    document = yard.read(tmp_path)
    assert (shown(document), document.warnings) == ([RED, RED], ["left out 2 hidden part(s)"])


@pytest.mark.parametrize("by_layer", [False, True])
def test_a_hidden_solid_is_left_out_but_not_one_face_of_a_solid(tmp_path, by_layer):
    (builder := BRep_Builder()).MakeCompound(both := TopoDS_Compound())
    builder.Add(both, brick := box())
    builder.Add(both, tool := rod((0, 0, 1), 2))
    yard = Yard(both)
    layers = XCAFDoc_DocumentTool.LayerTool_s(yard.document.Main())
    layers.SetVisibility(layer := layers.AddLayer(TCollection_ExtendedString("tools")), False)
    for piece in (tool, next(within(brick, TopAbs_FACE))):
        label = yard.paint(yard.shapes.AddSubShape(yard.brick, piece), BLUE)
        if by_layer:
            layers.SetLayer(label, layer)

    def by_style(text):
        styles = re.findall(r"(#\d+) = \w*STYLED_ITEM", text)[1:]
        return added(text, f"#900 = INVISIBILITY(({','.join(styles)}));\n")

    document = yard.read(tmp_path) if by_layer else yard.read(tmp_path, by_style)
    assert [each.face_count for each in document.shapes] == [6]
    assert len(document.warnings) == 1


def test_a_file_that_hides_everything_is_shown(tmp_path):
    yard = Yard()
    yard.colors.SetVisibility(yard.brick, False)
    document = yard.read(tmp_path)
    assert len(shown(document)) == 4 and "hides all" in document.warnings[0]


@pytest.mark.parametrize("scale", [3, -1, -0.5])
def test_a_location_may_scale_and_mirror(scale):
    (change := gp_Trsf()).SetScale(gp_Pnt(1, 2, 3), scale)
    solid = rod((0, 0, 1), 4).Moved(TopLoc_Location(change), False)
    size = pytest.approx(480 * np.pi * abs(scale) ** 3, rel=0.02)
    assert volume(tessellate(from_opencascade([solid]), 0.01).mesh) == size
    faces = [TopoDS.Face(each) for each in within(solid, TopAbs_FACE)]
    side = tessellate(from_opencascade(faces[:1]), 0.01).mesh
    assert area(side) == pytest.approx(240 * np.pi * scale**2, rel=0.01)
    assert ((side.vertices - side.vertices.mean(axis=0)) * side.normals).sum() > 0
    BRepMesh_IncrementalMesh(solid, 0.01)
    assert volume(faceted_mesh(faces, [0, 0, 0])) == size


def refer(folder, name, entities=""):
    """An AP203 file, whose one product is empty and names another file."""
    BRep_Builder().MakeCompound(nothing := TopoDS_Compound())
    text = write_step(nothing, path := folder / "top.step").read_text()
    text = re.sub(r"= PRODUCT_DEFINITION\((.*?)\)", r"= PRODUCT_DEFINITION_WITH_ASSOCIATED_DOCUMENTS(\1,(#900))", text)
    entities += f"#900 = DOCUMENT('','{name}','',#901);\n#901 = DOCUMENT_TYPE('cad_filename');\n"
    path.write_text(added(text, entities))
    (folder / "scratch").mkdir(exist_ok=True)
    return read_step(path, folder / "scratch")


def test_a_reference_of_ap203_is_found_like_any_other_and_never_fetched(tmp_path):
    part = write_step(box(), tmp_path / "part.stp")
    document = refer(tmp_path, "PART.STP")
    assert (len(document.shapes), document.warnings) == (1, []) and part in document.sources
    (tmp_path / "far").mkdir()
    document = refer(tmp_path / "far", f"/{part}")  # spelt as a network share
    assert not document.shapes and "never fetched" in document.warnings[0]


def test_no_fault_of_a_file_that_is_referred_to_passes_in_silence(tmp_path):
    text = write_step(box(), part := tmp_path / "part.stp").read_text()
    write_step(box(), tmp_path / "spare.stp")
    spare = "#902 = DOCUMENT_FILE('spare.stp','','',#901,'',$);\n"
    assert 'left out "spare.stp"' in refer(tmp_path, "part.stp", spare).warnings[0]
    head, data = text.split("DATA;")
    twice = re.sub(r"#(\d+)", r"#1000\1", data.split("ENDSEC;")[0]) + data
    for content, words in (
        (f"{head}DATA;\n#1 = DOCUMENT_TYPE('');\nENDSEC;\nEND-ISO-10303-21;", "holds no shape"),
        (added(text, "#999 = PRODUCT_CONTEXT('',#998,'');\n"), "no entity #998"),
        (f"{head}DATA;{twice}", "several products"),
    ):
        part.write_text(content)
        assert words in refer(tmp_path, "part.stp").warnings[0]
    part.write_text(text.replace("= PLANE(", "= NONSENSE(", 1))
    document = refer(tmp_path, "part.stp")
    assert len(document.shapes[0].failures) == 1 and "a face: part.stp: entity #17" in document.warnings[-1]
