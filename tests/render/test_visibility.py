"""Moving frames: they never wait, their draw lists are kept and selected ahead, and nothing goes missing for that."""

import numpy as np
import pytest
import wgpu
from internals import catch_up, selector_of, settled
from shapes import cube, lump

import veduta
from veduta.render.geometry.source import Purpose
from veduta.render.visibility.selector import Selector
from veduta.scene.path import orbited

SIZE = 200, 140


@pytest.fixture(params=["as a GPU", "as the driver is"])
def driver(request, monkeypatch):
    if request.param == "as a GPU":
        monkeypatch.setenv("VEDUTA_AS_GPU", "1")


@pytest.fixture
def selections(monkeypatch):
    """The purposes of the selections that the drawing thread makes itself."""
    made, select = [], Selector.select
    monkeypatch.setattr(Selector, "select", lambda self, query: made.append(query.purpose) or select(self, query))
    return made


def hall():
    """A wall with a doorway, and behind it 2,400 small cubes and a row of large ones."""
    scene = veduta.Scene()
    scene.render.antialias = False
    scene.add(cube(), name="left", translation=(-10.5, 0, 0), scale=(20, 30, 0.2))
    scene.add(cube(), name="right", translation=(10.5, 0, 0), scale=(20, 30, 0.2))
    small = np.indices((60, 40, 1)).reshape(3, -1).T * 0.4 + (-12, -8, -9)
    scene.add(cube(), name="small", instances=small / 0.25, scale=0.25)
    scene.add(cube(), name="large", instances=[(x, 0, -3) for x in range(-6, 7, 2)], scale=1.5)
    return scene


def differing(frame, scene, camera):
    """The share of pixels that show another node or depth than a new renderer's without occlusion culling does."""
    before, scene.render.occlusion_culling = scene.render.occlusion_culling, False
    with veduta.Renderer(frame.size) as other:
        other.render(scene, camera)
        truth = other.render(scene, camera, wait=False)
    scene.render.occlusion_culling = before
    return np.mean((frame.node != truth.node) | ~np.isclose(frame.depth, truth.depth, rtol=2e-3))


def walk(step):
    return veduta.Camera(eye=(4 - 0.1 * step, 0.3, 6 - 0.02 * step), target=(2 - 0.1 * step, 0, 0))


def test_no_moving_frame_waits_for_the_gpu_or_for_the_frame_before_it(driver, monkeypatch):
    """Every blocking call is watched. The only ones are maps of buffers that the frame before the last has used."""
    scene, frame_of, mapped = hall(), {}, []
    with veduta.Renderer(SIZE) as renderer:
        assert renderer.render(scene, walk(0)).stats.gpu_waits > 0
        encoder, buffer = wgpu.backends.wgpu_native.GPUCommandEncoder, wgpu.backends.wgpu_native.GPUBuffer
        copy, map_async = encoder.copy_buffer_to_buffer, buffer.map_async

        def copying(self, source, start, target, *rest):
            frame_of[source] = frame_of[target] = step
            copy(self, source, start, target, *rest)

        def mapping(self, **options):
            mapped.append(step - frame_of.get(self, -2))
            return map_async(self, **options)

        monkeypatch.setattr(encoder, "copy_buffer_to_buffer", copying)
        monkeypatch.setattr(buffer, "map_async", mapping)
        monkeypatch.setattr(wgpu.backends.wgpu_native.GPUQueue, "on_submitted_work_done_async", None)
        for step in range(20):
            assert renderer.render(scene, walk(step), wait=False).stats.gpu_waits == 0
    assert len(mapped) >= 18 and min(mapped) == 2


@pytest.mark.parametrize("projection", ["perspective", "orthographic"])
def test_nothing_is_missing_after_a_jump(driver, projection):
    scene = hall()
    with veduta.Renderer(SIZE) as renderer:
        for eye in ((5, 0, 4), (0, 0, 1.5), (5, 0, 4), (5, 0, -0.5), (-4, 1, 5), (2, 3, -20)):
            camera = veduta.Camera(eye=eye, target=(eye[0], 0, -9), projection=projection)
            assert differing(renderer.render(scene, camera, wait=False), scene, camera) < 0.002
            settled(renderer, scene, camera)


def test_a_smooth_walk_is_selected_ahead_and_shows_what_comes_into_the_doorway(as_gpu, selections):
    scene, own = hall(), 0
    with veduta.Renderer(SIZE) as renderer:
        renderer.render(scene, walk(0))
        for step in range(40):
            selections.clear()
            frame = renderer.render(scene, walk(step), wait=False)
            own += len(selections) * (step > 8)
            assert frame.stats.pixel_error <= 1
            if step % 6 == 3:
                assert differing(frame, scene, walk(step)) < 0.002
            catch_up(renderer)
    assert own == 0


def test_a_list_that_was_selected_ahead_keeps_the_pixel_error_and_the_whole_outline(as_gpu, selections):
    scene, start = veduta.Scene(), veduta.Camera(eye=(0, 0.5, 2.2))
    scene.render.antialias = False
    scene.add(lump(), instances=[(x, y, 0) for x in (-2, 0, 2) for y in (-1.5, 0, 1.5)], scale=0.6)
    with veduta.Renderer((400, 280), pixel_error=0.3) as renderer:
        for step in range(14):
            renderer.render(scene, orbited(start, step / 200))
        for step in range(14):
            selections.clear()
            frame = renderer.render(scene, orbited(start, step / 200), wait=False)
            catch_up(renderer)
        still = renderer.render(scene, frame.camera)
    assert Purpose.CAMERA not in selections[:-1] and frame.stats.pixel_error <= 0.3
    assert np.mean(np.isfinite(frame.depth) != np.isfinite(still.depth)) < 0.002
    assert np.abs(frame.color.astype(int) - still.color).mean() < 1.5


def test_a_resting_view_uploads_next_to_nothing_and_selects_nothing(driver, selections):
    scene = hall()
    scene.render.antialias = True
    with veduta.Renderer(SIZE) as renderer:
        assert renderer.render(scene, walk(40), wait=False).stats.uploaded_mib * 1024 > 16
        settled(renderer, scene, walk(40))
        selections.clear()
        for _ in range(40):
            stats = renderer.render(scene, walk(40), wait=False).stats
            assert stats.uploaded_mib * 1024 < 4 and stats.settled and stats.draw_calls > 0
            assert not selector_of(renderer).is_selecting
    assert not selections


def test_an_edit_patches_the_list_and_is_right_in_the_next_frame(as_gpu, selections):
    scene, camera = hall(), veduta.Camera(eye=(0, 0, -1), target=(0, 0, -9), fov=70)
    scene.nodes["large"].visible, green = False, veduta.Material(color=(0, 1, 0), unlit=True)
    one = scene.add(cube(), name="one", translation=(0, 0, -6), scale=0.4)
    edits = ("translation", (1, 0, -6)), ("material", green), ("visible", False), ("visible", True), ("scale", 0.6)
    with veduta.Renderer(SIZE) as renderer:
        for key, value in edits:
            settled(renderer, scene, camera)
            setattr(one, key, value)
            selections.clear()
            frame = renderer.render(scene, camera, wait=False)
            assert selections == [Purpose.PATCH] and frame.stats.uploaded_mib * 1024 < 4
            assert differing(frame, scene, camera) < 0.001, key
    x, y = np.argwhere((frame.color == (0, 255, 0)).all(axis=2)).mean(axis=0)[::-1]
    assert x > 110 and frame.pick(x, y).node == one


def test_what_a_hidden_wall_hid_shows_at_once(driver):
    scene, camera = hall(), veduta.Camera(eye=(5, 0, 4), target=(5, 0, 0))
    with veduta.Renderer(SIZE) as renderer:
        for key, value in (("visible", False), ("visible", True), ("translation", (30, 0, 0))):
            settled(renderer, scene, camera)
            setattr(scene.nodes["right"], key, value)
            assert differing(renderer.render(scene, camera, wait=False), scene, camera) < 0.002


def test_the_inside_of_one_large_mesh_is_culled_from_outside(driver):
    """One mesh: a rough ball, and a small one with as many triangles within it."""
    shell = ball = lump()
    vertices = np.r_[shell.vertices * 4, ball.vertices]
    scene, camera = veduta.Scene(), veduta.Camera(eye=(0.5, 1, 12))
    scene.add(veduta.Mesh(vertices, np.r_[shell.triangles, ball.triangles + len(shell.vertices)]))
    found = {}
    for scene.render.occlusion_culling in (False, True):
        with veduta.Renderer((300, 200), pixel_error=0.01) as renderer:
            still = renderer.render(scene, camera)
            found[scene.render.occlusion_culling] = still, settled(renderer, scene, camera).stats
    (plain, plain_moving), (culled, culled_moving) = found.values()
    assert np.array_equal(plain.color, culled.color)
    assert culled.stats.triangles < 0.5 * plain.stats.triangles
    assert culled_moving.triangles < 0.75 * plain_moving.triangles
