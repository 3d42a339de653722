"""What holds for every format."""

from dataclasses import replace

import numpy as np
import pytest
import trimesh
from importers.samples import PIXELS, QUAD, QUAD_TRIANGLES, area_vectors, assert_same_surface, world_triangles

from veduta.core.assembly import Part
from veduta.core.errors import FileError
from veduta.core.mesh import Mesh
from veduta.core.transform import compose, euler_rotation, normalized
from veduta.exporters import placing
from veduta.exporters.attributes import linear_colors
from veduta.exporters.formats import SUFFIXES, check_suffix, write_model
from veduta.importers.asset import Asset
from veduta.importers.formats import read_model
from veduta.importers.surface import flip_v
from veduta.materials.image import Image
from veduta.materials.standard import Material
from veduta.materials.texture import Texture

every_format = pytest.mark.parametrize("suffix", SUFFIXES)
rich_formats = pytest.mark.parametrize("suffix", [each for each in SUFFIXES if each != ".stl"])


def moved(offset, angles=(0, 0, 0), scale=(1, 1, 1)):
    return compose(offset, euler_rotation(angles), scale)


def single(mesh, *materials, **placement):
    materials = list(materials or [Material()])
    return Asset([Part("part", shape=0, materials=tuple(range(len(materials))), **placement)], [mesh], materials)


def round_trip(asset, path):
    write_model(asset, path)
    back = read_model(path)
    assert back.warnings == []
    return back


@pytest.fixture
def assembly():
    """Balls that are shared, nested, instanced, mirrored and sheared."""
    ball = trimesh.creation.icosphere(1)
    mesh = Mesh(ball.vertices, ball.faces, normals=ball.vertices, material_slots=np.arange(80) % 2)
    shear = moved((0, 0, 9))
    shear[0, 1] = 0.5
    pair = np.array([moved((0, 5, 0), (10, 20, 30)), moved((0, -5, 0), scale=(-1, 2, 1))])
    parts = [
        Part("axle", matrix=moved((1, 2, 3), (0, 40, 0)), instances=pair),
        Part("wheel", 0, moved((4, 0, 0), scale=(1, 1, -1)), 0, (0, 1), pair),
        Part("egg", -1, shear, 0, (1, 1)),
        Part("spare", -1, np.eye(4), 0, (0, 0), np.empty((0, 4, 4))),
    ]
    return Asset(parts, [mesh], [Material(color="#ff0000"), Material(color="#0000ff")])


@every_format
@pytest.mark.parametrize("chunk_rows", [17, 100, placing.CHUNK_ROWS])
def test_we_and_trimesh_read_the_surface_back(tmp_path, monkeypatch, assembly, suffix, chunk_rows):
    monkeypatch.setattr(placing, "CHUNK_ROWS", chunk_rows)
    path, expected = tmp_path / f"my café{suffix}", world_triangles(assembly)
    assert_same_surface(world_triangles(round_trip(assembly, path)), expected)
    assert_same_surface(trimesh.load_mesh(path, process=False).triangles, expected)


@pytest.mark.parametrize("suffix", [".ply", ".obj"])
def test_baked_normals_stay_on_the_front(tmp_path, assembly, suffix):
    for mesh in round_trip(assembly, tmp_path / f"a{suffix}").meshes:
        fronts = normalized(area_vectors(mesh.vertices[mesh.triangles]))
        assert np.einsum("tci,ti->tc", mesh.normals[mesh.triangles], fronts).min() > 0.5
        np.testing.assert_allclose(np.linalg.norm(mesh.normals, axis=1), 1, atol=1e-5)


@rich_formats
def test_missing_normals_are_not_written_as_zeros(tmp_path, suffix):
    mesh = Mesh(QUAD, QUAD_TRIANGLES, normals=[[0, 0, 5], [0, 0, 0], [0, 0, 1], [0, 0, 0]])
    assert round_trip(single(mesh), tmp_path / f"a{suffix}").meshes[0].normals.tolist() == [[0, 0, 1]] * 4


@every_format
@pytest.mark.parametrize("far", ["vertices", "matrix"])
def test_a_model_far_from_the_origin_keeps_its_precision(tmp_path, suffix, far):
    offset = np.array([5e6 + 0.123, -4e6, 0.5])
    small = QUAD.astype(float) / 7
    if far == "vertices":
        asset = single(Mesh(small + offset, QUAD_TRIANGLES))
    else:
        asset = single(Mesh(small, QUAD_TRIANGLES), matrix=moved(offset))
    assert_same_surface(world_triangles(round_trip(asset, tmp_path / f"a{suffix}")), world_triangles(asset), 1e-7)


@rich_formats
def test_every_shade_of_vertex_colour_survives(tmp_path, suffix):
    colors = np.arange(768, dtype=np.uint8).reshape(-1, 3)[:255]
    mesh = Mesh(np.random.default_rng(0).random((255, 3)), np.arange(255).reshape(-1, 3), colors=colors)
    back = round_trip(single(mesh, Material(color=(1, 1, 1))), tmp_path / f"a{suffix}")
    np.testing.assert_array_equal(linear_colors(back.meshes[0].colors), linear_colors(colors))


@rich_formats
def test_a_texture_lies_where_it_did(tmp_path, suffix):
    texture = Texture(PIXELS, uv_set=1, offset=(0.25, 0.5), rotation=30, scale=(2, 3))
    mesh = Mesh(QUAD, QUAD_TRIANGLES, uvs=[np.zeros((4, 2)), QUAD[:, :2]], material_slots=[1, 0])
    back = round_trip(single(mesh, Material(), Material(color_texture=texture)), tmp_path / f"a{suffix}")
    (mesh,), textures = back.meshes, [back.materials[index].color_texture for index in back.parts[0].materials]
    ((corners, found),) = [
        (t, textures[s]) for t, s in zip(mesh.triangles, mesh.material_slots, strict=True) if textures[s]
    ]
    np.testing.assert_array_equal(found.image.pixels(), PIXELS)
    actual = np.c_[mesh.uvs[found.uv_set][corners], np.ones(3)] @ found.uv_matrix().T
    np.testing.assert_allclose(actual, np.c_[QUAD[:3, :2], np.ones(3)] @ texture.uv_matrix().T, atol=1e-6)


@rich_formats
def test_trimesh_finds_the_texture_the_right_way_up(tmp_path, suffix):
    mesh = Mesh(QUAD, QUAD_TRIANGLES, uvs=QUAD[:, :2] / 2)
    write_model(single(mesh, Material(color=(1, 1, 1), color_texture=PIXELS)), tmp_path / f"a{suffix}")
    theirs = trimesh.load_mesh(tmp_path / f"a{suffix}", process=False)
    np.testing.assert_allclose(theirs.visual.uv, flip_v(theirs.vertices[:, :2] / 2))
    material = theirs.visual.material
    np.testing.assert_array_equal(getattr(material, "image", None) or material.baseColorTexture, PIXELS)


def test_ply_bakes_the_colours_of_materials(tmp_path, assembly):
    (mesh,) = round_trip(assembly, tmp_path / "a.ply").meshes
    colors, counts = np.unique(mesh.colors[mesh.triangles].reshape(-1, 9), axis=0, return_counts=True)
    assert (colors.tolist(), counts.tolist()) == ([[0, 0, 255] * 3, [255, 0, 0] * 3], [240, 160])


@pytest.mark.parametrize("suffix", [".obj", ".glb"])
def test_a_mirror_becomes_polished_metal(tmp_path, suffix):
    (back,) = round_trip(single(Mesh(QUAD, QUAD_TRIANGLES), Material(type="mirror")), tmp_path / f"a{suffix}").materials
    assert (back.metallic, back.roughness) == (1, 0)


def test_mtl_keeps_the_factors_and_the_cut_out(tmp_path):
    paint = Material(
        name="paint", color="#a01050", roughness=0.25, metallic=0.75, clearcoat=1, opacity=0.5, emissive=(3, 2, 1)
    )
    leaf = Material(color_texture=np.uint8([[[9, 99, 9, 0], [9, 99, 9, 255]]]), alpha_mode="mask")
    mesh = Mesh(QUAD, QUAD_TRIANGLES, uvs=QUAD[:, :2], material_slots=[0, 1])
    back_paint, back_leaf = round_trip(single(mesh, paint, leaf), tmp_path / "a.obj").materials
    for key in ("name", "color", "roughness", "metallic", "clearcoat", "opacity", "emissive"):
        assert getattr(back_paint, key) == pytest.approx(getattr(paint, key), abs=1e-5)
    assert back_leaf.alpha_mode == "mask"
    np.testing.assert_array_equal(back_leaf.color_texture.image.pixels(), leaf.color_texture.image.pixels())


@every_format
@pytest.mark.parametrize("name", ["x\nv 9 9 9\rf 1 2 3\nend_header", "ends in \\", "a #b", "", "../up"])
def test_names_stay_text(tmp_path, suffix, name):
    texture = Texture(Image.from_pixels(PIXELS, name))
    materials = [Material(name=name, color_texture=texture), Material(name=name, color="#ff0000")]
    asset = single(Mesh(QUAD, QUAD_TRIANGLES, uvs=QUAD[:, :2]), *materials)
    asset.parts = [replace(asset.parts[0], name=name, materials=(n,), matrix=moved((0, 0, n))) for n in range(2)]
    back = round_trip(asset, tmp_path / "out" / f"a #1{suffix}")
    assert_same_surface(world_triangles(back), world_triangles(asset))
    assert len(back.materials) == (1 if suffix == ".stl" else 2)
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


@rich_formats
def test_a_failure_leaves_the_old_file_and_nothing_else(tmp_path, suffix):
    def unreadable():
        raise FileError("wood.png", "gone")

    materials = [Material(color_texture=each) for each in (PIXELS, Texture(Image("wood.png", (2, 2), unreadable)))]
    (path := tmp_path / f"a{suffix}").write_text("old")
    with pytest.raises(FileError, match="gone"):
        write_model(single(Mesh(QUAD, QUAD_TRIANGLES, uvs=QUAD[:, :2], material_slots=[0, 1]), *materials), path)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


@every_format
def test_nothing_and_far_too_much_are_refused(tmp_path, suffix):
    asset = single(Mesh(QUAD, QUAD_TRIANGLES), instances=np.empty((0, 4, 4)))
    with pytest.raises(FileError, match="no triangles"):
        write_model(asset, tmp_path / f"a{suffix}")
    many = np.tile(np.eye(4), (2000, 1, 1))
    asset.parts = [replace(asset.parts[0], parent=parent, instances=many) for parent in (-1, 0, 1)]
    with pytest.raises(FileError, match=r"too many|the limit"):
        write_model(asset, tmp_path / f"a{suffix}")
    assert list(tmp_path.iterdir()) == []


def test_a_path_is_checked_before_any_work(tmp_path):
    check_suffix(tmp_path / "A.GLB")
    (tmp_path / "folder.ply").mkdir()
    for name, cause in {"a.step": 'cannot write ".step"', "a": "no suffix", "folder.ply": "a folder"}.items():
        with pytest.raises(FileError, match=cause):
            check_suffix(tmp_path / name)
