"""A flat mirror shows what the mirrored camera sees, whichever method draws it."""

from dataclasses import replace

import numpy as np
import pytest
from internals import reflector_of
from mirrors import CAMERA, METHODS, ball, chequer, cube, glowing, mirror_scene, sheet
from shapes import square

import veduta
from veduta.materials.btf.directions import Directions, from_angles, rings
from veduta.materials.btf.local_pca import LocalPca
from veduta.render.renderer import pipeline_of

EYE = veduta.Camera(eye=(0.3, 0.6, 1), target=(0, 0.4, 0), fov=30)


def room(material, method="environment"):
    """A block on a floor, behind the camera. The lamp shines past the mirror, which so casts no shadow on them."""
    scene = mirror_scene(sheet("plane", 2), method, type="mirror", color=(1, 1, 1), double_sided=False)
    scene.set({"nodes.mirror.scale": 2, "environment.color": (0.1, 0.15, 0.2)})
    scene.lights["sun"] = veduta.Light(direction=(1, -1, 0), intensity=2)
    things = scene.add(name="things", translation=(-0.9, -0.6, 3))
    scene.add(
        square(), "floor", parent=things, rotation=(-90, 0, 0), scale=1.5, material=veduta.Material(type="diffuse")
    )
    scene.add(
        cube(), "block", parent=things, translation=(0, 0.4, 0), rotation=(0, 30, 0), scale=0.8, material=material
    )
    return scene


def assert_mirrored(renderer, scene, camera=EYE, methods=METHODS, limit=0.015):
    """The mirrored camera looks through the mirror's back."""
    behind = replace(camera, eye=np.multiply(camera.eye, (1, 1, -1)))
    direct = renderer.render(scene, behind)
    expected, is_thing = direct.linear[:, ::-1], np.isfinite(direct.depth)[:, ::-1]
    assert is_thing.mean() > 0.2
    for method in methods:
        scene.nodes["mirror"].reflection = method
        errors = np.abs(renderer.render(scene, camera).linear - expected)
        assert errors[is_thing].mean() < limit * expected[is_thing].mean(), method
    assert not scene.warnings


def test_textures_highlights_and_shadows_stay(renderer):
    assert_mirrored(
        renderer, room(veduta.Material(color=(1, 1, 1), color_texture=chequer(), roughness=0.4)), limit=0.04
    )


def test_glass_in_a_mirror_tints_what_is_behind_it(renderer):
    scene = room(veduta.Material(color=(0.4, 0.9, 0.5), roughness=0, transmission=1))
    assert_mirrored(renderer, scene, methods=("planar", "raycast"), limit=0.04)


def test_a_btf_keeps_its_weave_and_its_nap(renderer):
    ways = Directions(from_angles(rings(3, 6, 6)))
    views, lights = ways.vectors[:, None], ways.vectors
    values = (1 + 0.6 * views[..., 0] + 0.3 * lights[..., 1]) * lights[..., 2]
    basis = values.reshape(1, -1, 1, 1) * np.array([(0.5, 0.4, 0.3), (0.3, 0, -0.2)])
    code = LocalPca(np.zeros(4, np.int32), np.float32([[1], [-1], [0], [0.5]]), basis.astype(np.float32))
    btf = veduta.Btf(ways, ways, code, (2, 2), np.arange(4).reshape(2, 2))
    scene = room(veduta.Material(type="btf", file=btf, size=0.5))
    assert_mirrored(renderer, scene, methods=("planar", "bezier", "raycast"), limit=0.04)


def test_baked_light_stays(renderer):
    scene = room(veduta.Material(type="diffuse", color=(0.9, 0.3, 0.2)))
    del scene.lights["sun"]
    scene.set({"nodes.things.transport": "sh", "render.bake_points": 300})
    assert_mirrored(renderer, scene, methods=("planar", "raycast"), limit=0.04)
    baked, scene.nodes["things"].transport = renderer.render(scene, EYE).linear, "none"
    assert (baked < 0.85 * renderer.render(scene, EYE).linear).mean() > 0.02


def test_billboards_show_in_curved_mirrors(renderer):
    scene = room(glowing((1, 0.5, 0)))
    scene.nodes["block"].lod = "billboards"
    assert_mirrored(renderer, scene, methods=("bezier",), limit=0.04)


def test_an_orthographic_camera_sees_reflections(renderer):
    camera = replace(EYE, projection="orthographic", height=1.2)
    assert_mirrored(renderer, room(glowing((1, 0.5, 0))), camera, limit=0.03)


@pytest.mark.parametrize(("method", "angle"), [("planar", 10), ("planar", 70), ("bezier", 60), ("raycast", 70)])
def test_glass_reflects_and_transmits_by_fresnel(renderer, method, angle):
    scene = mirror_scene(sheet("plane"), method, color=(1, 1, 1), roughness=0, transmission=1)
    scene.set({"environment.color": (0, 0, 0), "render.antialias": False})
    scene.add(square(), scale=20, translation=(0, 0, 3), material=glowing((1, 0, 0)))
    scene.add(square(), scale=20, translation=(0, 0, -1), material=glowing((0, 1, 0)))
    sine, cosine = np.sin(np.radians(angle)), np.cos(np.radians(angle))
    reflected, passed, _ = renderer.render(scene, veduta.Camera(eye=(2 * sine, 0, 2 * cosine), fov=10)).linear[60, 80]
    share = 0.04 + 0.96 * (1 - cosine) ** 5
    assert (reflected, passed) == pytest.approx((share, 1 - share), rel=0.05)
    scene.render.reflection_cutoff = 0.1
    after = renderer.render(scene, veduta.Camera(eye=(2 * sine, 0, 2 * cosine), fov=10)).linear[60, 80, 0]
    assert after == pytest.approx(reflected * (share > 0.1), abs=1e-3)


@pytest.mark.parametrize("method", ["planar", "raycast"])
def test_a_rough_mirror_spreads_the_light_and_keeps_it(renderer, method):
    scene = mirror_scene(sheet("plane"), method, color=(1, 1, 1), metallic=1, roughness=0)
    scene.environment.color = (0, 0, 0)
    scene.add(ball(), scale=0.15, translation=(-0.25, -0.15, 1), material=glowing())
    sharp = renderer.render(scene, CAMERA).linear[..., 0]
    scene.nodes["mirror"].material.roughness = 0.25
    rough = renderer.render(scene, CAMERA).linear[..., 0]
    assert rough.sum() == pytest.approx(sharp.sum(), rel=0.15)
    assert ((rough > 0.1) & (rough < 0.9)).sum() > 3 * ((sharp > 0.1) & (sharp < 0.9)).sum()


@pytest.mark.parametrize("method", ["planar", "bezier", "raycast"])
def test_tiles_join_up(method):
    scene = room(glowing((1, 0.5, 0)), method)
    scene.render.antialias = False
    with veduta.Renderer(size=(160, 120)) as renderer:
        whole, pipeline_of(renderer).longest_side = renderer.render(scene, EYE).linear, 128
        assert np.abs(renderer.render(scene, EYE).linear - whole).mean() < 1e-3


def test_a_scene_without_reflectors_has_no_such_pass(renderer):
    scene = room(glowing())
    before = renderer.render(scene, EYE).linear
    assert reflector_of(renderer) is None
    scene.nodes["mirror"].reflection = "planar"
    assert renderer.render(scene, EYE).linear.max() > 0.9 > before.max()
    scene.nodes["mirror"].reflection = "environment"
    assert np.array_equal(renderer.render(scene, EYE).linear, before) and reflector_of(renderer) is None
