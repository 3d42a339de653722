"""Pictures beyond the device, and a device that fails."""

import subprocess
import sys

import numpy as np
import psutil
import pytest
from shapes import cube, scene_of, sphere, square

import veduta
from veduta.render.renderer import pipeline_of


@pytest.mark.parametrize("projection", ["perspective", "orthographic"])
def test_a_picture_is_the_same_in_tiles(projection):
    scene = scene_of(sphere(), material=veduta.Material(roughness=0.3))
    scene.add(cube(), translation=(1.5, 0.5, 0), material=veduta.Material(opacity=0.5))
    scene.add(square(), translation=(0, 0, -1), scale=2)
    scene.lights["lamp"] = veduta.Light(type="point", position=(-1.5, 1, 0.5), range=2)
    scene.environment.color = (0.02, 0.03, 0.04)
    camera = veduta.Camera(eye=(0, 0, 4), projection=projection)
    with veduta.Renderer((201, 131)) as renderer:
        whole = renderer.render(scene, camera)
        pipeline_of(renderer).longest_side = 128
        tiled = renderer.render(scene, camera)
    assert np.mean(np.abs(whole.color.astype(int) - tiled.color) > 8) < 0.005
    assert np.mean(whole.node == tiled.node) > 0.999 and tiled.stats.clusters > whole.stats.clusters
    assert tiled.pick(120, 80).position == pytest.approx(whole.pick(120, 80).position, abs=1e-3)


def test_a_picture_may_be_wider_than_any_texture():
    with veduta.Renderer((20_000, 8)) as renderer:
        frame = renderer.render(scene_of(square(), scale=(900, 1, 1)), veduta.Camera(eye=(0, 0, 1)), wait=False)
    seen = np.flatnonzero(np.isfinite(frame.depth[4]))
    assert np.all(np.diff(seen) == 1) and len(seen) == pytest.approx(1800 * 4 / np.tan(np.radians(22.5)), abs=2)


def test_a_lost_device_is_an_error_and_the_next_renderer_works():
    code = """if True:
        import pytest, veduta
        scene = veduta.Scene()
        scene.environment.color = (1, 0, 0)
        with veduta.Renderer((8, 8)) as renderer:
            frame = renderer.render(scene)
            renderer._device.destroy()
            for use in (lambda: frame.color, lambda: renderer.render(scene)):
                with pytest.raises(veduta.VedutaError, match="GPU was lost"):
                    use()
        print(veduta.Renderer((8, 8)).render(scene).linear[4, 4].round(2).tolist())"""
    said = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert said.stdout == "[1.0, 0.0, 0.0]\n", said.stderr


def test_frames_leak_no_memory():
    """One shader that `leaks_when_steered` would lose hundreds of KiB a frame."""
    scene = scene_of(sphere(), material=veduta.Material(clearcoat=1), reflection="raycast")
    scene.add(cube(), translation=(2, 0, 0), material=veduta.Material(transmission=1))
    scene.add(square(), translation=(0, 0, -2), scale=3, material=veduta.Material(type="mirror"), reflection="planar")
    scene.lights.update({kind: veduta.Light(type=kind, position=(1, 3, 2)) for kind in ("point", "spot", "area")})
    scene.lights["sun"] = veduta.Light()
    scene.set({"render.ambient_occlusion": True, "render.ground": True, "sections.cut.normal": (0, 1, 0)})
    held = []
    with veduta.Renderer((16, 16)) as renderer:
        renderer.render(scene)
        for step in range(50):
            renderer.render(scene, veduta.Camera(eye=(step / 100, 1, 5)), wait=False).wait()
            held.append(psutil.Process().memory_info().rss)
    assert np.median(np.diff(held[::5])) < 2**18
