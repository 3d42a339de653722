"""`render.unlit` shows base colours as they are given, whatever the light and the display."""

import numpy as np
import pytest
from shapes import scene_of, square

import veduta
from veduta.core.color import linear_to_srgb, srgb_to_linear
from veduta.viewer.commands import command_for

FRONT = veduta.Camera(eye=(0, 0, 3), projection="orthographic", height=3)
TEXEL, FACTOR, VERTEX = np.array((250, 180, 90)), np.array((1, 0.5, 0.8)), np.array((0.9, 1, 0.5))
EXPECTED = 255 * linear_to_srgb(srgb_to_linear(TEXEL / 255) * FACTOR * VERTEX)
FINISHES = {
    "plain": {},
    "metal": {"metallic": 1, "roughness": 0, "clearcoat": 1},
    "glass": {"transmission": 1},
    "glowing": {"emissive": (50, 0, 0)},
    "own shader": {"type": "blinn-phong"},
}


def lit_scene(**finish):
    shape, picture = square(), np.full((4, 4, 3), TEXEL, np.uint8)
    mesh = veduta.Mesh(shape.vertices, shape.triangles, uvs=shape.uvs[0], colors=np.tile(VERTEX, (4, 1)))
    scene = scene_of(mesh, material=veduta.Material(color=tuple(FACTOR), color_texture=picture, **finish))
    scene.lights["sun"] = veduta.Light(type="directional", direction=(-1, -1, -1), intensity=9)
    scene.set({"render.exposure": 0.1, "render.tone_map": "aces", "render.white_balance": 3000})
    scene.set({"render.ambient_occlusion": True, "render.ground": True})
    return scene


def middle(picture):
    return picture.color[len(picture.color) // 2, picture.color.shape[1] // 2, :3]


@pytest.mark.parametrize("finish", FINISHES)
def test_stills_moving_frames_and_the_reference_show_the_base_colour(renderer, finish):
    scene = lit_scene(**FINISHES[finish])
    scene.render.unlit = True
    for wait in (True, False):
        assert middle(renderer.render(scene, FRONT, wait=wait)) == pytest.approx(EXPECTED, abs=1.5)
    assert middle(veduta.render_reference(scene, FRONT, size=(8, 8), samples=4)) == pytest.approx(EXPECTED, abs=1.5)


@pytest.mark.parametrize("finish", ["metal", "glass"])
def test_switching_it_on_and_off_edits_no_material_and_leaves_no_trace(renderer, finish):
    scene, pictures = lit_scene(**FINISHES[finish]), []
    for scene.render.unlit in (False, True, False):
        pictures.append(renderer.render(scene, FRONT))
        assert not scene.nodes["it"].material.unlit
    assert middle(pictures[1]) == pytest.approx(EXPECTED, abs=1.5)
    assert np.array_equal(pictures[0].color, pictures[2].color)
    assert np.abs(middle(pictures[0]) - EXPECTED).max() > 20


def test_a_see_through_surface_blends_base_colours(renderer):
    scene = lit_scene()
    scene.add(square(), translation=(0, 0, 1), material=veduta.Material(color=(1, 1, 1), opacity=0.5))
    scene.render.unlit = True
    expected = 255 * linear_to_srgb((srgb_to_linear(EXPECTED / 255) + 1) / 2)
    assert middle(renderer.render(scene, FRONT)) == pytest.approx(expected, abs=2)
    assert middle(veduta.render_reference(scene, FRONT, size=(8, 8), samples=64)) == pytest.approx(expected, abs=3)


def test_a_key_stands_for_it():
    assert command_for("b", ()).run.keywords == {"key": "unlit"}
