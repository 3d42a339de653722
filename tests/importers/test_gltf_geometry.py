import json

import DracoPy
import meshopt
import numpy as np
import pytest
from importers.samples import QUAD, QUAD_TRIANGLES, area_vectors, assert_same_surface, read, world_triangles

from veduta.core.errors import FileError
from veduta.importers.formats import read_model

CORNERS = QUAD[QUAD_TRIANGLES]


def test_text_and_binary_agree(gltf, load, tmp_path):
    for asset in (load(), read(tmp_path / "a.gltf", gltf.text())):
        np.testing.assert_array_equal(world_triangles(asset), CORNERS)


def test_nodes_share_a_mesh_and_may_mirror_it(gltf, load):
    quarter_turn = [0, 0, 0.5**0.5, 0.5**0.5]
    child = gltf.add("nodes", {"name": "twin", "mesh": 0, "scale": [1, 1, -1], "rotation": quarter_turn})
    gltf.node.update(children=[child], matrix=[2, 0, 0, 0, 0, 2, 0, 0, 0, 0, 2, 0, 5, 0, 0, 1])
    asset = load()
    assert (len(asset.meshes), asset.parts[1].name, asset.parts[1].parent) == (1, "twin", 0)
    twin = CORNERS[:, ::-1][..., (1, 0, 2)] * (-1, 1, 1)
    assert_same_surface(world_triangles(asset), 2 * np.concatenate([CORNERS, twin]) + (5, 0, 0))


@pytest.mark.parametrize(("mode", "indices"), [(5, [0, 1, 3, 2]), (6, [0, 1, 2, 3])])
def test_strips_and_fans(gltf, load, mode, indices):
    gltf.primitive.update(mode=mode, indices=gltf.accessor(np.array(indices, np.uint8)[:, None]))
    np.testing.assert_array_equal(area_vectors(world_triangles(load())), [[0, 0, 0.75]] * 2)


def test_a_sparse_accessor_replaces_its_rows(gltf, load):
    indices, values = gltf.view(b"\2"), gltf.view(np.float32([7, 8, 9]).tobytes())
    sparse = {"count": 1, "indices": {"bufferView": indices, "componentType": 5121}, "values": {"bufferView": values}}
    gltf.root["accessors"][0]["sparse"] = sparse
    assert load().meshes[0].vertices.tolist() == [[0, 0, 0], [1.5, 0, 0], [7, 8, 9], [0, 1, 0]]


def test_quantised_and_interleaved_attributes(gltf, load):
    rows = np.hstack([2 * QUAD, np.tile([0, 0, -32768], (4, 1))]).astype(np.int16)
    layout = {"bufferView": gltf.view(rows.tobytes(), byteStride=12), "componentType": 5122, "count": 4, "type": "VEC3"}
    gltf.attributes["POSITION"] = gltf.add("accessors", layout)
    gltf.attributes["NORMAL"] = gltf.add("accessors", layout | {"byteOffset": 6, "normalized": True})
    (mesh,) = load().meshes
    np.testing.assert_array_equal(mesh.vertices, 2 * QUAD)
    assert mesh.normals.tolist() == [[0, 0, -1]] * 4


def test_a_node_overrides_the_weights_of_morph_targets(gltf, load):
    gltf.primitive["targets"] = [{"POSITION": gltf.accessor([[0, 0, 4]] * 4)}]
    gltf.root["meshes"][0]["weights"] = [0.5]
    gltf.node["children"] = [gltf.add("nodes", {"mesh": 0, "weights": [0.25]})]
    assert world_triangles(load())[:, 0, 2].tolist() == [2, 2, 1, 1]


def test_only_its_joints_place_a_skinned_mesh(gltf, load):
    joints = [gltf.add("nodes", {"translation": [0, 0, z]}) for z in (3, 7)]
    unbind = gltf.accessor([[1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, -1, 1]] * 2)
    gltf.node.update(skin=gltf.add("skins", {"joints": joints, "inverseBindMatrices": unbind}), translation=[99, 0, 0])
    gltf.attributes["JOINTS_0"] = gltf.accessor(np.uint8([[0, 1, 200, 0]] * 4))
    gltf.attributes["WEIGHTS_0"] = gltf.accessor([[0.75, 0.25, 0, 0]] * 4)
    assert_same_surface(world_triangles(load()), np.add(CORNERS, (0, 0, 3)))


def test_instancing_repeats_the_mesh_but_not_the_children(gltf, load):
    attributes = {"TRANSLATION": gltf.accessor([[0, 0, 1], [0, 0, 2]]), "SCALE": gltf.accessor([[1, 1, 1], [3, 3, 3]])}
    gltf.node["extensions"] = {"EXT_mesh_gpu_instancing": {"attributes": attributes}}
    gltf.node["children"] = [gltf.add("nodes", {"mesh": 0})]
    expected = [CORNERS, np.add(CORNERS, (0, 0, 1)), 3 * CORNERS + (0, 0, 2)]
    assert_same_surface(world_triangles(load()), np.concatenate(expected))


def test_meshopt(gltf, load):
    for view, table, mode, stride in ((0, QUAD, "ATTRIBUTES", 12), (1, QUAD_TRIANGLES.ravel(), "TRIANGLES", 2)):
        packed = gltf.span(meshopt.encode_gltf_buffer(table, mode)) | {"count": len(table), "byteStride": stride}
        extensions = {"EXT_meshopt_compression": packed | {"mode": mode}}
        gltf.root["bufferViews"][view] = {"buffer": 1, "byteLength": table.nbytes, "extensions": extensions}
    assert_same_surface(world_triangles(load()), CORNERS)
    gltf.root["bufferViews"][0]["extensions"]["EXT_meshopt_compression"]["byteLength"] = 9
    with pytest.raises(FileError, match=r"bufferViews\[0\]: damaged meshopt"):
        load()


def test_draco(gltf, load):
    view = gltf.view(DracoPy.encode(QUAD, QUAD_TRIANGLES.astype(np.uint32), quantization_bits=20))
    gltf.primitive["extensions"] = {"KHR_draco_mesh_compression": {"bufferView": view, "attributes": {"POSITION": 0}}}
    for accessor in gltf.root["accessors"]:
        del accessor["bufferView"]
    assert_same_surface(world_triangles(load()), CORNERS)
    gltf.root["bufferViews"][view]["byteLength"] = 20
    with pytest.raises(FileError, match="Draco decoder"):
        load()


def test_a_camera_looks_down_its_negative_z(gltf, load):
    lens = gltf.add("cameras", {"type": "perspective", "perspective": {"yfov": np.pi / 6, "znear": 0.1}})
    gltf.node["children"] = [gltf.add("nodes", {"name": "front", "camera": lens, "translation": [1, 2, 5]})]
    camera = load().cameras["front"]
    assert (*camera.eye, *camera.target, camera.fov) == pytest.approx((1, 2, 5, 1, 2, 0, 30))


def test_hiding_a_node_spares_its_camera(gltf, load):
    lens = gltf.add("cameras", {"type": "perspective", "perspective": {"yfov": 1, "znear": 0.1}})
    holder = gltf.add("nodes", {"name": "front", "camera": lens, "mesh": 0, "translation": [0, 0, 5]})
    hidden = {"children": [holder], "extensions": {"KHR_node_visibility": {"visible": False}}}
    gltf.node["children"] = [gltf.add("nodes", hidden)]
    asset = load()
    assert asset.cameras["front"].eye == (0, 0, 5) and len(world_triangles(asset)) == 2


def test_a_morph_target_may_change_an_alpha_that_is_only_implied(gltf, load):
    gltf.attributes["COLOR_0"] = gltf.accessor([[1, 0, 0]] * 4)
    gltf.primitive["targets"] = [{"COLOR_0": gltf.accessor([[0, 1, 0, -1]] * 4)}]
    gltf.node["weights"] = [0.25]
    assert load().meshes[0].colors.tolist() == [[1, 0.25, 0, 0.75]] * 4


def test_every_set_of_joints_counts(gltf, load):
    joints = [gltf.add("nodes", {"translation": [0, 0, z]}) for z in range(9)]
    gltf.node["skin"] = gltf.add("skins", {"joints": joints})
    for n in range(9):
        gltf.attributes[f"JOINTS_{n}"] = gltf.accessor(np.uint8([[n, 0, 0, 0]] * 4))
        gltf.attributes[f"WEIGHTS_{n}"] = gltf.accessor([[1 / 9, 0, 0, 0]] * 4)
    assert_same_surface(world_triangles(load()), np.add(CORNERS, (0, 0, 4)))


def test_blanks_around_a_uri_and_integers_with_a_point_are_allowed(gltf, tmp_path):
    gltf.root["accessors"][0].update(count=4.0, componentType=5126.0)
    assert read(tmp_path / "a.gltf", gltf.text().replace('"data:', '" data:')).meshes
    (tmp_path / "b.bin").write_bytes(gltf.buffer)
    assert read(tmp_path / "b.gltf", json.dumps(gltf.root | {"buffers": [{"uri": " b.\tbin\n"}]})).meshes


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda g: g.root.update(animations=[{}, {}]), "2 animations not shown"),
        (lambda g: g.root.update(scene=g.add("scenes", {})), "scene 1 is empty or missing, so scene 0 is shown"),
        (lambda g: g.node.update(extensions={"EXT_mesh_gpu_instancing": {"attributes": {"_TINT": 0}}}), '"_TINT"'),
    ],
)
def test_what_is_not_shown_is_told(gltf, load, change, message):
    change(gltf)
    (warning,) = load().warnings
    assert message in warning


def test_points_lines_and_unknown_extensions_are_named(gltf, load):
    gltf.root["meshes"][0]["primitives"] += [{"attributes": gltf.attributes, "mode": mode} for mode in (0, 1)]
    gltf.root["extensionsUsed"] = ["ACME_sparkle"]
    for named, warning in zip(("ACME_sparkle", "4 points", "2 lines"), load().warnings, strict=True):
        assert named in warning


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda g: g.node.update(children=[0]), r"nodes\[0\]: is its own ancestor"),
        (lambda g: g.node.update(mesh=5), r"nodes\[0\]: refers to mesh 5"),
        (lambda g: g.node.update(scale="big"), r"nodes\[0\].scale: expected"),
        (lambda g: g.root["accessors"][0].update(count=3), "index 5 is 3"),
        (lambda g: g.root["accessors"][0].update(count=10**12), r"accessors\[0\]: ends at byte"),
        (lambda g: g.root["accessors"][0].update(count=10**12, bufferView=None), "unpacks to over"),
        (lambda g: g.root.update(extensionsRequired=["ACME_shapes"]), "ACME_shapes"),
        (lambda g: g.root["asset"].update(version="1.0"), "only glTF 2"),
    ],
)
def test_refusals_say_where_and_why(gltf, load, damage, message):
    damage(gltf)
    with pytest.raises(FileError, match=message):
        load()


@pytest.mark.realdata
def test_draco_gives_the_shape_of_the_plain_file(data):
    names = "2CylinderEngine.glb", "2CylinderEngineDraco/2CylinderEngine.gltf"
    plain, packed = (area_vectors(world_triangles(read_model(data / "gltf" / name))) for name in names)
    assert np.abs(packed).sum(axis=0) == pytest.approx(np.abs(plain).sum(axis=0), rel=0.01)
