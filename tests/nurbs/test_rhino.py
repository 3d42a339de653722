import numpy as np
import pytest

from veduta.core.errors import FileError
from veduta.nurbs.read import read_cad
from veduta.nurbs.tessellation import tessellate

from .cad_shapes import area, is_watertight, volume

rhino3dm = pytest.importorskip("rhino3dm")


def test_solids_arrive_with_their_names_colours_and_unit(tmp_path):
    source, origin = rhino3dm.File3dm(), rhino3dm.Point3d(0, 0, 0)
    source.Settings.ModelUnitSystem = rhino3dm.UnitSystem.Inches
    solids = {
        "ball": (rhino3dm.Sphere(origin, 2).ToBrep(), 32 / 3 * np.pi),
        "can": (rhino3dm.Cylinder(rhino3dm.Circle(2), 3).ToBrep(True, True), 12 * np.pi),
        "box": (rhino3dm.Brep.CreateFromBox(rhino3dm.Box(rhino3dm.BoundingBox(0, 0, 0, 1, 2, 3))), 6),
    }
    solids["box"][0].Transform(rhino3dm.Transform.Mirror(rhino3dm.Plane.WorldXY))  # which turns it inside out
    for name, (solid, _) in solids.items():
        attributes = rhino3dm.ObjectAttributes()
        attributes.Name, attributes.ObjectColor = name, (0, 255, 0, 255)
        attributes.ColorSource = rhino3dm.ObjectColorSource.ColorFromObject
        source.Objects.AddBrep(solid, attributes)
    source.Write(str(tmp_path / "solids.3dm"), 8)
    model = read_cad(tmp_path / "solids.3dm")
    assert (model.unit, model.colors) == (pytest.approx(0.0254), [(0, 1, 0, 1)])
    meshes = {part.name: tessellate(model.shapes[part.shape], 1e-3).mesh for part in model.parts if part.shape >= 0}
    assert all(map(is_watertight, meshes.values()))
    assert {name: volume(mesh) for name, mesh in meshes.items()} == pytest.approx(
        {name: size for name, (_, size) in solids.items()}, rel=2e-3
    )


def test_blocks_meshes_extrusions_subdivision_surfaces_and_hidden_layers(tmp_path):
    source, origin = rhino3dm.File3dm(), rhino3dm.Point3d(0, 0, 0)
    for name in ("shown", "hidden"):
        layer = rhino3dm.Layer()
        layer.Name, layer.IsVisible = name, name == "shown"
        source.Layers.Add(layer)
    paint = rhino3dm.Material()
    paint.DiffuseColor = (255, 0, 0, 255)
    source.Materials.Add(paint)

    def named(name, layer=0):
        attributes = rhino3dm.ObjectAttributes()
        attributes.Name, attributes.LayerIndex, attributes.MaterialIndex = name, layer, 0
        attributes.MaterialSource = rhino3dm.ObjectMaterialSource.MaterialFromObject
        return attributes

    ball, can = rhino3dm.Sphere(origin, 2).ToBrep(), rhino3dm.Cylinder(rhino3dm.Circle(2), 3)
    block = source.InstanceDefinitions.Add("block", "", origin, [ball], [named("ball")])
    source.Objects.AddInstanceObject(block, rhino3dm.Transform.Translation(7, 0, 0), named("placed"))
    source.Objects.AddBrep(ball, named("unseen", layer=1))
    source.Objects.AddExtrusion(rhino3dm.Extrusion.CreateCylinderExtrusion(can, True, True), named("can"))
    sheet = rhino3dm.Mesh()
    for x, y in ((0, 0), (2, 0), (2, 3), (0, 3)):
        sheet.Vertices.Add(x, y, 0)
    sheet.Faces.AddFace(0, 1, 2, 3)
    source.Objects.AddMesh(sheet, named("sheet"))
    open_ends = rhino3dm.SubDEndCapStyle.None_, rhino3dm.SubDEdgeTag.Crease, rhino3dm.SubDComponentLocation.Surface
    source.Objects.AddSubD(rhino3dm.SubD.CreateFromCylinder(can, 12, 2, *open_ends), named("smooth"))
    source.Write(str(tmp_path / "all.3dm"), 8)

    model = read_cad(tmp_path / "all.3dm")
    parts = {part.name: part for part in model.parts}
    assert list(parts) == ["shown", "placed", "ball", "can", "sheet", "smooth"]
    assert (model.colors, model.warnings) == ([(1, 0, 0, 1)], ["left out 1 hidden object(s)"])
    assert model.parts[parts["ball"].parent] is parts["placed"] and parts["placed"].matrix[0, 3] == 7
    assert volume(tessellate(model.shapes[parts["can"].shape], 1e-3).mesh) == pytest.approx(12 * np.pi, rel=2e-3)
    assert area(model.shapes[parts["sheet"].shape]) == 6
    assert area(model.shapes[parts["smooth"].shape]) == pytest.approx(12 * np.pi, rel=0.01)


def test_a_damaged_file_is_an_error(tmp_path):
    (tmp_path / "bad.3dm").write_bytes(b"3D Geometry File Format       50" + bytes(100))
    with pytest.raises(FileError, match=r"bad\.3dm"):
        read_cad(tmp_path / "bad.3dm")


def write_ball(path, version=8):
    source = rhino3dm.File3dm()
    source.Objects.AddSphere(rhino3dm.Sphere(rhino3dm.Point3d(0, 0, 0), 2))
    source.Write(str(path), version)
    return path.read_bytes()


@pytest.mark.parametrize("version", [4, 8])
def test_lengths_that_disagree_are_refused_before_the_library_searches_for_ever(tmp_path, version):
    from veduta.nurbs.read.rhino import read_3dm

    data = write_ball(path := tmp_path / "ball.3dm", version)
    assert len(read_3dm(path, tmp_path).shapes) == 1
    for damaged in (data[:-100] + b"123" + data[-100:], data[:-100] + data[-97:], data[:-100]):
        path.write_bytes(damaged)
        with pytest.raises(FileError, match=r"ball\.3dm: byte \d+: .* damaged or cut short"):
            read_3dm(path, tmp_path)


def test_a_false_length_in_the_data_of_a_plug_in_does_no_harm(tmp_path):
    from veduta.nurbs.read.rhino import read_3dm

    data = bytearray(write_ball(path := tmp_path / "ball.3dm"))
    data[data.rindex(b"<xml>") - 4] = 0
    path.write_bytes(data)
    assert len(read_3dm(path, tmp_path).shapes) == 1
