"""Temporal anti-aliasing of moving frames."""

import numpy as np
import pytest
from internals import settled
from shapes import cube, unlit

import veduta
from veduta.render.post.antialias import SAMPLES_AT_REST

SIZE = 160, 120
PIXEL = 1 / 30  # metres, in the views below


def wires(width=0.9 * PIXEL):
    """White wires on black, nearly upright, and thinner than a pixel."""
    scene = veduta.Scene()
    scene.environment.color = (0, 0, 0)
    node = scene.add(name="wires")
    for i in range(-4, 5):
        place = {"translation": (0.4 * i, 0, 0), "rotation": (0, 0, 3 + i / 2), "scale": (width, 3, width)}
        scene.add(cube(), parent=node, material=unlit((1, 1, 1)), **place)
    return scene


def front(x=0.0):
    return veduta.Camera(eye=(x, 0, 5), target=(x, 0, 0), projection="orthographic", height=SIZE[1] * PIXEL)


def light(frame):
    return (frame.color[..., 0] / 255) ** 2.2


def truth(scene, camera):
    """The mean of 8 x 8 samples a pixel."""
    scene.render.antialias = False
    with veduta.Renderer((8 * SIZE[0], 8 * SIZE[1])) as large:
        samples = light(large.render(scene, camera))
    scene.render.antialias = True
    return samples.reshape(SIZE[1], 8, SIZE[0], 8).mean(axis=(1, 3))


def beading(frame):
    """How much the light of a row of the wires varies along them. Those beads are what crawls; the truth has none."""
    rows = light(frame)[25:95]
    peaks = np.argsort(-rows[35])[:1]
    return np.std([rows[i, (x := round(peaks[0] + (i - 35) * 0.05)) - 5 : x + 6].sum() for i in range(70)])


def error(frame, true):
    return np.sqrt(np.mean((light(frame) - true) ** 2))


@pytest.mark.parametrize("moving", ["camera", "node"])
def test_wires_in_motion_crawl_less_than_in_a_frame_without_history(moving):
    scene = wires(1.3 * PIXEL)
    with veduta.Renderer(SIZE) as renderer, veduta.Renderer(SIZE) as fresh:
        for step in range(16):
            shift = 2.38 * PIXEL * step
            camera = front(shift if moving == "camera" else 0)
            scene.nodes["wires"].translation = (shift if moving == "node" else 0, 0, 0)
            frame = renderer.render(scene, camera, wait=False)
        single, true = fresh.render(scene, camera, wait=False), truth(scene, camera)
    assert beading(frame) < 0.5 * beading(single) and error(frame, true) < error(single, true)
    assert light(frame).sum() == pytest.approx(light(single).sum(), rel=0.1)
    assert np.array_equal(frame.depth, single.depth) and np.array_equal(frame.node, single.node)


def test_a_resting_view_converges_and_keeps_the_depth_and_ids_of_its_pixel_centres():
    scene, errors = wires(0.5 * PIXEL), []
    true = truth(scene, front())
    with veduta.Renderer(SIZE) as renderer:
        still, frame = renderer.render(scene, front()), settled(renderer, scene, front())
        for _ in range(SAMPLES_AT_REST + 3):
            frame = renderer.render(scene, front(), wait=False)
            errors.append(error(frame, true))
            assert np.array_equal(frame.depth, still.depth) and np.array_equal(frame.node, still.node)
        last = renderer.render(scene, front(), wait=False)
        assert errors[-1] < 0.25 * errors[0] and errors[-1] < error(still, true)
        assert np.array_equal(last.color, frame.color)
        assert set(np.unique(last.linear.round(1))) == {0, 1}  # radiance is that of the centres too


@pytest.mark.parametrize("edit", ["material", "environment", "hide", "exposure"])
def test_an_edit_at_rest_shows_at_once_and_leaves_no_ghost(edit):
    scene = wires()
    scene.add(cube(), name="lit", translation=(0, 0, -2))
    scene.environment.color, scene.render.exposure = (0.2, 0.2, 0.2), 1
    with veduta.Renderer(SIZE) as renderer, veduta.Renderer(SIZE) as fresh:
        for _ in range(6):
            before = renderer.render(scene, front(), wait=False)
        match edit:
            case "material":
                scene.nodes["wires"].children[4].material.color = (1, 0, 0)
            case "environment":
                scene.environment.color = (0, 0.5, 0)
            case "hide":
                scene.nodes["wires"].visible = False
            case "exposure":
                scene.render.exposure = 2
        after = renderer.render(scene, front(), wait=False).color
        assert np.array_equal(after, fresh.render(scene, front(), wait=False).color)
        assert not np.array_equal(after, before.color)
