import io
import json

import numpy as np
import PIL.Image
import pytest
from importers.samples import PIXELS, QUAD, QUAD_TRIANGLES, assert_same_surface, world_triangles

from veduta.core.assembly import Part
from veduta.core.mesh import Mesh
from veduta.core.transform import compose, euler_rotation
from veduta.exporters.formats import write_model
from veduta.exporters.gltf import scene
from veduta.importers.asset import Asset
from veduta.importers.formats import read_model
from veduta.lighting.lights import ModelLight, frame, strength
from veduta.materials.image import Image
from veduta.materials.standard import TEXTURE_SLOTS, Material
from veduta.materials.texture import Texture
from veduta.scene.camera import Camera, axes


@pytest.fixture
def asset():
    parts = [Part("car"), Part("Tür <1>", 0, shape=0, materials=(0,)), Part("roof", 0, shape=0, materials=(0,))]
    return Asset(parts, [Mesh(QUAD, QUAD_TRIANGLES)], [Material(name="red"), Material(name="blue")])


def written(asset, folder):
    """The JSON, and the asset read back."""
    write_model(asset, folder / "a.gltf")
    return json.loads((folder / "a.gltf").read_text()), read_model(folder / "a.gltf")


def test_the_tree_its_sharing_and_its_variants_survive(asset, tmp_path):
    asset.variants = {"plain": {}, "two-tone": {2: (1,)}}
    root, back = written(asset, tmp_path)
    assert [(part.name, part.parent) for part in back.parts] == [("car", -1), ("Tür <1>", 0), ("roof", 0)]
    assert back.variants == asset.variants
    assert len(root["accessors"]) == 2


def test_every_setting_of_a_material_survives(asset, tmp_path):
    texture = Texture(PIXELS, 1, ("clamp", "mirror"), "nearest", (0.5, 0.25), 90, (2, 3))
    factors = {"metallic": 0.25, "roughness": 0.75, "opacity": 0.5, "normal_scale": 2, "occlusion_strength": 0.5}
    modes = {"clearcoat": 0.5, "alpha_mode": "mask", "alpha_cutoff": 0.25, "double_sided": False}
    factors["transmission"] = 0.75
    original = Material(
        color="#102030", emissive=(8, 4, 0), **factors, **modes, **dict.fromkeys(TEXTURE_SLOTS, texture)
    )
    asset.materials[0] = original
    root, back = written(asset, tmp_path)
    for key, value in original.settings().items():
        found = getattr(back.materials[0], key)
        assert vars(found) | {"image": texture.image} == vars(texture) if key in TEXTURE_SLOTS else found == value
    assert len(root["images"]) == len(root["textures"]) == 1
    assert {"TEXCOORD_0", "TEXCOORD_1"} < root["meshes"][0]["primitives"][0]["attributes"].keys()


@pytest.mark.parametrize("projection", ["perspective", "orthographic"])
def test_a_camera_survives(asset, tmp_path, projection):
    asset.cameras["front"] = camera = Camera((4, 2, 6), (0, 1, 0), 30, projection=projection, height=3)
    found = written(asset, tmp_path)[1].cameras["front"]
    np.testing.assert_allclose(axes(found), axes(camera), atol=1e-12)
    assert (found.eye, found.projection) == (camera.eye, projection)
    assert found.height == 3 if projection == "orthographic" else found.fov == pytest.approx(30)


def test_many_instances_far_away_are_packed_precisely(asset, tmp_path, monkeypatch):
    monkeypatch.setattr(scene, "MAX_INSTANCES_AS_NODES", 10)
    offsets, angles, scales = np.random.default_rng(0).uniform(-2, 2, (3, 50, 3))
    asset.parts[1].instances = compose(offsets + 5e6, euler_rotation(90 * angles), scales)
    root, back = written(asset, tmp_path)
    assert len(root["nodes"]) == 4
    assert root["extensionsRequired"] == ["EXT_mesh_gpu_instancing"]
    assert_same_surface(world_triangles(back), world_triangles(asset))


def test_the_file_obeys_the_rules_that_lenient_readers_overlook(asset, tmp_path):
    asset.parts[0].matrix[0, 1] = 0.7
    asset.meshes[0] = Mesh(QUAD[:3], [[0, 1, 2]], colors=np.ones((3, 3)), normals=np.diag([1e-30, 0, 3]))
    root, back = written(asset, tmp_path)
    assert back.meshes[0].normals.tolist() == [[0, 0, 1]] * 3
    for node in root["nodes"]:
        linear = np.reshape(node.get("matrix", np.eye(4)), (4, 4))[:3, :3]
        np.testing.assert_allclose(np.triu(linear @ linear.T, 1), 0, atol=1e-9)
    assert all(view["byteOffset"] % 4 == 0 for view in root["bufferViews"])
    assert root["buffers"] == [{"byteLength": (tmp_path / "a.bin").stat().st_size, "uri": "a.bin"}]
    assert (root["accessors"][0]["min"], root["accessors"][0]["max"]) == ([0, 0, 0], [1.5, 1, 0])


@pytest.mark.parametrize("shear", [0, 1e-6, 0.5])
@pytest.mark.parametrize("scale", [(1, 0, 2), (0, 0, 0), (1e4, -1e4, 1e4)])
def test_a_scale_that_a_matrix_cannot_hold_is_written_apart(asset, tmp_path, scale, shear):
    asset.parts[0].matrix = matrix = compose((1, 2, 3), euler_rotation((10, 20, 30)), scale)
    matrix[:, 2] += shear * matrix[:, 0]
    root, back = written(asset, tmp_path)
    assert "matrix" not in root["nodes"][0]
    assert np.linalg.norm(root["nodes"][0]["rotation"]) == pytest.approx(1)
    product = np.linalg.multi_dot([part.matrix for part in back.parts])
    np.testing.assert_allclose(product, matrix, atol=1e-9)


def test_an_unlit_material_has_no_extension_that_excludes_it(asset, tmp_path):
    asset.materials[0] = Material(unlit=True, clearcoat=1, transmission=1, emissive=(8, 4, 0))
    root, back = written(asset, tmp_path)
    assert root["extensionsUsed"] == ["KHR_materials_unlit"] and back.materials[0].unlit


@pytest.mark.parametrize(
    ("mode", "orientation", "suffix"), [("RGB", 1, ".jpg"), ("RGB", 6, ".png"), ("CMYK", 1, ".png")]
)
def test_a_jpeg_that_others_would_read_differently_becomes_a_png(asset, tmp_path, mode, orientation, suffix):
    (exif := PIL.Image.Exif())[0x0112] = orientation
    PIL.Image.fromarray(PIXELS[..., :3]).convert(mode).save(stream := io.BytesIO(), "JPEG", exif=exif)
    asset.materials[0].color_texture = image = Image.from_bytes("photo", stream.getvalue())
    root, back = written(asset, tmp_path)
    assert root["images"][0]["uri"].endswith(suffix)
    np.testing.assert_array_equal(back.materials[0].color_texture.image.pixels(), image.pixels())


def test_lights_survive(asset, tmp_path):
    spot = ModelLight(type="spot", color=(2, 1, 0), position=(1, 2, 3), direction=(1, -1, 0), inner_angle=45, range=9)
    asset.lights = {"sun": ModelLight(intensity=3), "spot": spot}
    root, back = written(asset, tmp_path)
    for name, light in asset.lights.items():
        found = back.lights[name]
        assert (found.type, found.position, found.range) == (light.type, light.position, light.range)
        np.testing.assert_allclose([strength(found), frame(found)[2]], [strength(light), frame(light)[2]], atol=1e-12)
    cone = root["extensions"]["KHR_lights_punctual"]["lights"][1]["spot"]
    assert 0.78 < cone["innerConeAngle"] < cone["outerConeAngle"] == np.pi / 4
