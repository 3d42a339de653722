"""Every kind of material looks in real time as its CPU reference and the path tracer say."""

import struct

import numpy as np
import pytest
from shapes import FRONT, scene_of, sphere, square, unlit

import veduta
from veduta.importers.formats import read_model
from veduta.materials import brdf
from veduta.materials.measured import MeasuredBrdf
from veduta.materials.microfacet import d_ggx
from veduta.reference.tracing import render_reference
from veduta.scene.exporting import export

WHITE, ORANGE = (1, 1, 1), (0.8, 0.4, 0.1)
FAR = veduta.Camera(eye=(0, 0, 4), projection="orthographic")
KINDS = {
    "diffuse": {"type": "diffuse"},
    "plastic": {"roughness": 0.4},
    "coated metal": {"roughness": 0.6, "metallic": 1, "clearcoat": 1},
    "glass": {"roughness": 0.4, "transmission": 0.6, "double_sided": False},
    "blinn-phong": {"type": "blinn-phong", "roughness": 0.4, "metallic": 0.4},
    "cook-torrance": {"type": "cook-torrance", "roughness": 0.4, "metallic": 0.4},
    "measured": {"type": "measured"},
}


@pytest.fixture(scope="module")
def paint(tmp_path_factory):
    """A MERL file: matt orange, under a highlight that turns from green to blue towards grazing angles."""
    half, difference = ((np.arange(90) + 0.5) / 90) ** 2 * np.pi / 2, (np.arange(90) + 0.5) / 90
    sheen = np.array([0 * difference, 1 - difference, difference])[:, None] * d_ggx(np.cos(half), 0.15)[:, None] / 16
    values = (sheen + np.reshape(ORANGE, (3, 1, 1)) / (2 * np.pi)) * 1500 / np.reshape([1, 1.15, 1.66], (3, 1, 1))
    path = tmp_path_factory.mktemp("brdf") / "paint.binary"
    path.write_bytes(struct.pack("<3i", 90, 90, 180) + np.repeat(values, 180).tobytes())
    return MeasuredBrdf.load(path)


@pytest.mark.parametrize("kind", KINDS)
def test_each_shader_equals_its_cpu_reference(renderer, paint, kind):
    material = veduta.Material(color=ORANGE, file=paint, **KINDS[kind])
    scene, light, view = scene_of(sphere(), material=material), (0.6, 0.0, 0.8), (0.0, 0.0, 1.0)
    scene.lights["sun"] = veduta.Light(direction=np.negative(light))
    scene.render.antialias = scene.render.shadows = False
    frame = renderer.render(scene, FAR)
    lit = (frame.normal @ light > 0.2) & (frame.normal @ view > 0.2)
    n = frame.normal[lit].astype(float)
    across = np.cross(n, (0, 1, 0)) / np.hypot(n[:, :1], n[:, 2:])
    axes = np.stack([across, np.cross(n, across), n], axis=1)
    errors = np.abs(frame.linear[lit] / brdf.evaluate(material, axes @ view, axes @ light)[0] - 1)
    assert lit.sum() > 1000 and np.quantile(errors, 0.99) < (0.06 if kind == "measured" else 0.02)


@pytest.mark.parametrize("kind", ["blinn-phong", "cook-torrance", "measured"])
def test_in_even_light_a_material_shows_its_albedo(renderer, paint, kind):
    material = veduta.Material(color=ORANGE, file=paint, **KINDS[kind])
    scene, randoms = scene_of(square(), material=material), np.random.default_rng(0).random((50_000, 2))
    scene.environment.color = WHITE
    for view in ((0.0, 0.0, 1.0), (0.8, 0.0, 0.6)):
        values, densities = brdf.evaluate(material, np.array(view), brdf.sample(material, view, randoms))
        seen = renderer.render(scene, veduta.Camera(eye=np.multiply(view, 4))).linear[60, 80]
        assert seen == pytest.approx((values / np.maximum(densities, 1e-30)[:, None]).mean(axis=0), rel=0.03)


def test_clear_glass_vanishes_in_a_furnace(renderer):
    scene = scene_of(sphere(), material=veduta.Material(color=WHITE, roughness=0, transmission=1))
    scene.environment.color = WHITE
    assert np.allclose(renderer.render(scene, FRONT).linear[40:80, 60:100], 1, atol=0.01)


def test_panes_tint_what_is_behind_them_as_in_the_reference(renderer):
    scene = scene_of(square(), material=unlit(WHITE), translation=(0, 0, -1))
    for z, color in ((0, (1, 0.5, 0.25)), (1, (0.5, 1, 0.5))):
        scene.add(square(), translation=(0, 0, z), material=veduta.Material(color=color, roughness=0, transmission=1))
    scene.environment.color, scene.render.exposure = (0, 0, 0), 1
    expected = np.array([0.5, 0.5, 0.125]) * 0.96**2
    for wait in (True, False):
        assert renderer.render(scene, FRONT, wait=wait).linear[60, 80] == pytest.approx(expected, rel=0.01)
    traced = render_reference(scene, veduta.Camera(eye=(0, 0, 4), fov=5), size=(8, 8), samples=256)
    assert traced.linear.mean(axis=(0, 1)) == pytest.approx(expected, rel=0.03)


def test_a_texture_says_where_glass_is_clear(renderer):
    glass = veduta.Material(
        color=WHITE, transmission=1, transmission_texture=veduta.Texture(np.uint8([[0, 255]]), filter="nearest")
    )
    scene = scene_of(square(), material=glass)
    scene.add(square(), translation=(0, 0, -0.1), material=unlit((1, 0, 0)))
    scene.environment.color, scene.render.exposure = (0, 0, 0), 1
    assert renderer.render(scene, FRONT).linear[60, [62, 98], 0] == pytest.approx([0, 0.96], abs=0.01)


def test_a_measured_material_needs_its_file():
    with pytest.raises(veduta.VedutaError, match="file: a measured material needs one"):
        veduta.Material(type="measured")
    scene = veduta.Scene()
    scene.materials["paint"] = veduta.Material()
    with pytest.raises(veduta.VedutaError, match=r"materials\.paint\.file"):
        scene.set("materials.paint.type", "measured")
    assert scene.materials["paint"].type == "standard"


def test_exports_keep_glass_and_the_colour_of_a_measurement(tmp_path, paint):
    scene = scene_of(square(), material=veduta.Material(type="measured", file=paint))
    scene.add(sphere(), material=veduta.Material(transmission=0.5))
    for name in ("out.glb", "out.obj", "out.ply"):
        export(scene, tmp_path / name)
    measured, glass = read_model(tmp_path / "out.glb").materials
    assert measured.color[0] == pytest.approx(0.4, abs=0.05) and glass.transmission == 0.5
