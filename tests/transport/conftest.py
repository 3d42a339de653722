"""A block on a floor of two triangles, small enough to bake in a second."""

import numpy as np
import pytest
from shapes import cube, square

import veduta
from veduta.lighting.latlong import directions


def sky(tightness):
    """Dim all round, with a bright, warm place to the upper left."""
    glow = np.exp(tightness * (directions(256) @ np.array([-0.6, 0.64, 0.48]) - 1))
    return (0.2 + tightness * glow[..., None] * (0.8, 0.7, 0.5)).astype(np.float32)


def make_stage(method, material=None, *, points=400, tightness=3):
    scene = veduta.Scene()
    scene.environment.image, scene.render.bake_points = sky(tightness), points
    scene.cameras["front"] = veduta.Camera(eye=(0.9, 1.5, 2.2), target=(0, 0.1, 0), fov=40)
    top = scene.add(name="stage", transport=method)
    scene.materials["block"] = material or veduta.Material(type="diffuse", color=(0.9, 0.3, 0.2))
    floor = veduta.Material(type="diffuse", color=(0.8, 0.8, 0.8))
    scene.add(square(), "floor", parent=top, rotation=(-90, 0, 0), material=floor)
    scene.add(cube(), "block", parent=top, scale=0.6, translation=(0, 0.3, 0), rotation=(0, 20, 0), material="block")
    return scene


@pytest.fixture
def stage():
    return make_stage


@pytest.fixture(scope="module")
def small():
    with veduta.Renderer(size=(96, 72)) as renderer:
        yield renderer
