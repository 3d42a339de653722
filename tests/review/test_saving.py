"""A saved scene opens as it was, and its file keeps all that the user wrote."""

import json
import shutil
import tomllib
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import trimesh
from shapes import FRONT, cube, save, square

import veduta
from veduta.scene.history import History, assignment, entry_change
from veduta.scene.schema import scene_schema

ROOT = Path(__file__).parents[2]
WRITTEN = """\
# A review of the crate.
format = 1

[nodes.crate]  # first, on purpose
model = "crate.ply"
translation = [0, "10 cm", 0]  # off the floor
material = "paint"

# The colour of the year:
[materials.paint]
roughness = 0.3
color = "#a01010"  # ruby

[cameras]
front = { eye = [0, 0, 4] }

[variants.blue]
"materials.paint.color" = "#1030a0"  # sapphire
"""


@pytest.fixture
def file(tmp_path):
    save(cube(), tmp_path / "crate.ply")
    (tmp_path / "scene.toml").write_text(WRITTEN)
    return tmp_path / "scene.toml"


def assert_reopens_alike(scene, path, renderer):
    jsonschema.validate(tomllib.loads(scene.save(path).read_text("utf-8")), scene_schema())
    before, after = (renderer.render(each, FRONT).color.astype(int) for each in (scene, veduta.load(path)))
    assert np.abs(before - after).max() <= 2
    text = path.read_bytes()
    assert scene.save().read_bytes() == text


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_only_what_changed_is_written(file, line_end):
    file.write_text(WRITTEN, newline=line_end)
    scene = veduta.load(file)
    assert scene.save().read_bytes().decode() == WRITTEN.replace("\n", line_end)
    scene.materials["paint"].color = "#00ff80"
    assert scene.save().read_bytes().decode() == WRITTEN.replace("#a01010", "#00ff80").replace("\n", line_end)


def test_an_edit_under_a_variant_goes_to_that_variant(file):
    scene = veduta.load(file, variant="blue")
    scene.set({"materials.paint.color": "#123456", "materials.paint.roughness": 0.9})
    assert scene.save().read_text() == WRITTEN.replace("#1030a0", "#123456").replace("0.3", "0.9")
    assert scene.materials["paint"].color == veduta.Material(color="#123456").color


def test_every_kind_of_edit_survives_a_move_to_another_folder(file, renderer):
    scene, rng = veduta.load(file), np.random.default_rng(0)
    picture = veduta.Texture(rng.integers(0, 255, (4, 4, 3), np.uint8), scale=(2, 1))
    group = scene.add(name="shelf.1", rotation=(0, 20, 5), instances=[(0, 0, 0), (0, 1, 0)])
    scene.add(square(), parent=group, scale=0.3, translation=(1, 0, 0), material=veduta.Material(color_texture=picture))
    scene.nodes["crate"].matrix = [[1, 0.3, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]
    scene.environment.image = rng.random((8, 16, 3), np.float32)
    scene.lights["sun"] = veduta.Light(direction=(-1, -1, -1), color=(0.5, 0.25, 1))
    scene.sections["top"] = veduta.Section(point=(0, 1.1, 0), normal=(0, 1, 0))
    scene.paths["tour"] = veduta.CameraPath(["front", veduta.Camera(eye=(1, 2, 3))])
    scene.cameras["front"].fov, scene.render.shadows = 30, False
    scene.variants["bare"] = {"nodes.crate.visible": False}
    assert_reopens_alike(scene, path := file.parent / "other" / "copy.toml", renderer)
    again = veduta.load(path, variant="bare")
    assert again.paths["tour"].at(10, again.cameras).eye == (1, 2, 3) and again.cameras["front"].fov == 30
    assert not again.nodes["crate"].visible and "# ruby" in path.read_text() and file.read_text() == WRITTEN
    group.remove()
    del scene.lights["sun"]
    assert_reopens_alike(scene, path, renderer)
    assert "shelf" not in path.read_text() and "sun" not in path.read_text()


def test_parts_of_one_name_and_a_models_own_material_are_saved(tmp_path, renderer):
    box = trimesh.creation.box()
    box.visual = trimesh.visual.TextureVisuals(material=trimesh.visual.material.PBRMaterial(name="Steel.001"))
    files = trimesh.exchange.gltf.export_gltf(trimesh.Scene(box), embed_buffers=True)
    nodes = [{"name": "nut", "mesh": 0, "translation": [x, 0, 0]} for x in (-1.2, 0, 1.2)]
    document = json.loads(files["model.gltf"]) | {"nodes": nodes, "scenes": [{"nodes": [0, 1, 2]}]}
    (tmp_path / "nuts.gltf").write_text(json.dumps(document))
    scene = veduta.load(tmp_path / "nuts.gltf")
    _, second, third = scene.find("nut")
    second.visible, third.rotation, scene.materials["Steel.001"].color = False, (0, 0, 30), "#ff8000"
    assert_reopens_alike(scene, tmp_path / "nuts.toml", renderer)
    assert [each.visible for each in veduta.load(tmp_path / "nuts.toml").find("nut")] == [True, False, True]
    shutil.move(tmp_path, moved := tmp_path.with_name("moved"))
    assert veduta.load(moved / "nuts.toml").nodes["nuts/nut#3"].rotation == pytest.approx((0, 0, 30))


def test_a_save_that_fails_leaves_the_file_alone(file):
    scene = veduta.load(file)
    with pytest.raises(veduta.VedutaError, match=r'end in "\.toml"'):
        scene.save(file.with_name("crate.ply"))
    with pytest.raises(veduta.VedutaError, match="came from none"):
        veduta.Scene().save()
    file.write_text(broken := WRITTEN + "[oops")
    with pytest.raises(veduta.VedutaError, match=r"scene\.toml:\d+: not valid TOML"):
        scene.save()
    assert file.read_text() == broken


def test_undo_puts_back_inherited_settings_and_order_and_takes_a_drag_at_once(file):
    scene, history = veduta.load(file), History()
    part = scene.add(cube(), parent="crate")
    scene.cameras["side"] = veduta.Camera(eye=(4, 0, 0))
    history.do(assignment("Detail", part, lod="none"))
    for x in (1, 2, 3):
        history.do(assignment("Move", part, translation=(x, 0, 0)), merges=True)
    history.do(entry_change("Remove", scene.cameras, "front", None))
    with pytest.raises(veduta.VedutaError):
        history.do(assignment("Wrong", part, visible=False, lod="fine"))
    assert part.visible and history.is_modified and len(history.done) == 3
    for _ in range(3):
        history.undo()
    scene.nodes["crate"].lod = "mesh"
    assert (part.lod, part.translation, list(scene.cameras)) == ("mesh", (0, 0, 0), ["front", "side"])
    assert not history.is_modified
    history.redo(), history.redo()
    assert (part.lod, part.translation) == ("none", (3, 0, 0))


def test_the_published_schema_is_that_of_the_code():
    published = json.loads((ROOT / "docs" / "scene.schema.json").read_text("utf-8"))
    assert published == scene_schema(), "run: python -m veduta.scene.schema > docs/scene.schema.json"
    jsonschema.Draft7Validator.check_schema(published)
    assert "{}" not in json.dumps(published), "a setting's check is not described in scene/schema.py"


def test_the_schema_takes_the_example_scenes():
    examples = list((ROOT / "scenes").glob("*.toml"))
    assert examples
    for each in examples:
        jsonschema.validate(tomllib.loads(each.read_text("utf-8")), scene_schema())


@pytest.mark.parametrize(
    "text",
    [
        "materials.a.roughness = 2",
        "materials.a.color = 'red'",
        "materials.a.color_texture = { wrap = 'clamp' }",
        "nodes.a.lod = 'best'",
        "nodes.a.translation = [1, 2]",
        "cameras.a.fov = 30",
        "render.exposure = 0",
        "light.a.type = 'point'",
    ],
)
def test_the_schema_refuses_what_the_reader_does(text, tmp_path):
    (tmp_path / "wrong.toml").write_text(text)
    with pytest.raises(veduta.VedutaError):
        veduta.load(tmp_path / "wrong.toml")
    assert not jsonschema.Draft7Validator(scene_schema()).is_valid(tomllib.loads(text))
