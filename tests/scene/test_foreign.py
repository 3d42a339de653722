"""Geometry from other libraries arrives with its size and its colours."""

from types import SimpleNamespace

import numpy as np
import pytest
import trimesh
from PIL import Image
from shapes import FRONT

import veduta
from veduta.scene.snapshot import snapshot_of

RED, BLUE = (255, 0, 0), (0, 0, 255)


def seen(renderer, source, *pixels):
    scene = veduta.Scene()
    scene.add(source)
    scene.environment.color = (1, 1, 1)
    frame = renderer.render(scene, FRONT)
    return [int(frame.linear[each].argmax()) for each in pixels]


def test_a_trimesh_keeps_its_colours_and_its_texture_upright(renderer):
    corners, faces = [(-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0)], [(0, 1, 2), (0, 2, 3)]
    top_left, bottom_right = (40, 62), (80, 98)
    assert seen(renderer, trimesh.Trimesh(corners, faces, face_colors=[RED, BLUE]), top_left, bottom_right) == [2, 0]
    by_vertex = trimesh.Trimesh(corners, faces, vertex_colors=[RED, RED, BLUE, BLUE])
    assert seen(renderer, by_vertex, top_left, bottom_right) == [2, 0]
    image = Image.fromarray(np.array([[BLUE]] * 4 + [[RED]] * 4, np.uint8))
    visual = trimesh.visual.TextureVisuals(uv=(np.array(corners)[:, :2] + 1) / 2, image=image)
    assert seen(renderer, trimesh.Trimesh(corners, faces, visual=visual), top_left, bottom_right) == [2, 0]


def test_a_wrapped_opencascade_shape_is_exact_and_in_millimetres_with_z_up():
    primitives = pytest.importorskip("OCP.BRepPrimAPI", exc_type=ImportError)
    shape, scene = SimpleNamespace(wrapped=primitives.BRepPrimAPI_MakeCylinder(10, 50).Shape()), veduta.Scene()
    assert scene.add(shape).bounds == pytest.approx(np.array([(-0.01, 0, -0.01), (0.01, 0.05, 0.01)]), abs=5e-5)
    assert scene.add(shape, unit="m", up="y").bounds[1, 2] == pytest.approx(50)
    assert all(each.hierarchy.solid and each.error > 0 for each in snapshot_of(scene).shapes)


def test_anything_else_is_refused():
    with pytest.raises(veduta.VedutaError, match=r"Trimesh.*not dict"):
        veduta.Scene().add({})
