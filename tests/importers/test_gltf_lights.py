import numpy as np
import pytest
from importers.samples import Gltf, read

import veduta
from veduta.lighting.exposure import uses_studio

PUNCTUAL = "KHR_lights_punctual"
SPOT = {"type": "spot", "intensity": 5, "range": 10, "spot": {"outerConeAngle": np.pi / 6}}


def lit_by(*lights):
    gltf = Gltf()
    gltf.root["extensions"] = {PUNCTUAL: {"lights": list(lights)}}
    holders = [
        {"name": "bulb", "translation": [1, 2, 5], "extensions": {PUNCTUAL: {"light": i}}} for i in range(len(lights))
    ]
    gltf.node["children"] = [gltf.add("nodes", each) for each in holders]
    return gltf.binary()


@pytest.fixture
def scene(tmp_path):
    (tmp_path / "lamp.glb").write_bytes(lit_by(SPOT))
    scene = veduta.Scene()
    scene.add(tmp_path / "lamp.glb", scale=2, translation=(1, 0, 0))
    return scene


def test_lights_are_placed_with_their_model_and_leave_with_it(scene):
    light = scene.lights["lamp/bulb"]
    assert (*light.position, light.outer_angle, light.range, light.intensity) == pytest.approx((3, 4, 10, 30, 20, 20))
    assert light.type == "spot" and np.array_equal(np.sign(light.direction), (0, 0, -1))
    scene.nodes["lamp"].remove()
    assert scene.bounds is None and not scene.lights


def test_a_light_follows_keys_that_move_its_model_until_it_is_edited(scene):
    scene.set("nodes.lamp.translation", (0, 0, 0))
    assert scene.lights["lamp/bulb"].position == pytest.approx((2, 4, 10))
    scene.set("lights.lamp/bulb.intensity", 0)
    scene.set("nodes.lamp.translation", (1, 0, 0))
    assert scene.lights["lamp/bulb"].intensity == 0


def test_only_the_users_own_lights_put_the_studio_out(scene):
    assert uses_studio(scene.environment, scene.lights.values())
    scene.lights["sun"] = veduta.Light()
    assert not uses_studio(scene.environment, scene.lights.values())


def test_a_bad_light_is_left_out_with_a_warning(tmp_path):
    asset = read(tmp_path / "a.glb", lit_by({"type": "laser"}, SPOT))
    assert list(asset.lights) == ["bulb"] and "laser" in asset.warnings[0]


def test_a_point_light_ignores_its_scale(gltf, load):
    gltf.root["extensions"] = {PUNCTUAL: {"lights": [{"type": "point"}]}}
    gltf.node["children"] = [gltf.add("nodes", {"scale": [0, 0, 0], "extensions": {PUNCTUAL: {"light": 0}}})]
    assert list(load().lights) == ["light"]
