"""Drawing into the textures of a host with a device of its own."""

import numpy as np
import pytest
from shapes import cube, lump, scene_of

import veduta
from veduta.gpu.buffers import download
from veduta.gpu.device import shared_device

SIZE = 64, 48
pytestmark = pytest.mark.skipif(
    shared_device().adapter.info["backend_type"] == "OpenGL", reason="OpenGL cannot read a depth texture back"
)


@pytest.fixture(scope="module")
def device():
    return shared_device().adapter.request_device_sync()


def texture(device, format, size=SIZE):
    return device.create_texture(size=(*size, 1), format=format, usage="RENDER_ATTACHMENT|COPY_SRC")


@pytest.mark.parametrize(
    ("projection", "depth_range", "format"),
    [
        ("perspective", (0.5, 20), "rgba8unorm"),
        ("perspective", (np.inf, 0.5), "rgba8unorm-srgb"),
        ("orthographic", (0, 10), "rgba8unorm"),
    ],
)
def test_the_host_gets_the_picture_and_the_depth_of_its_own_projection(device, projection, depth_range, format):
    camera, color, depth = (
        veduta.Camera(eye=(1, 2, 3), projection=projection),
        texture(device, format),
        texture(device, "depth32float"),
    )
    with veduta.Renderer(SIZE, device=device) as renderer:
        frame = renderer.render(scene_of(cube()), camera)
        frame.draw_into(color, depth, depth_range=depth_range)
    assert np.abs(download(device, color, np.uint8, 4)[..., :3].astype(int) - frame.color).max() <= 1
    stored = download(device, depth, np.float32, 1)[..., 0]
    clip = frame.clip_matrix(depth_range) @ (*frame.pick(30, 21).position, 1)
    assert clip[:3] / clip[3] == pytest.approx((30.5 / 32 - 1, 1 - 21.5 / 24, stored[21, 30]), abs=1e-5)
    zero, one, metres = *depth_range, float(frame.depth[21, 30])
    share = (1 / zero - 1 / metres) / (1 / zero - 1 / one) if projection == "perspective" else metres / one
    assert stored[21, 30] == pytest.approx(share, abs=1e-5) and stored[0, 0] == (zero < one)


def test_two_renderers_share_one_depth_texture(device):
    color, depth, camera = texture(device, "rgba8unorm"), texture(device, "depth24plus"), veduta.Camera(eye=(1, 2, 3))
    scenes = scene_of(cube(), scale=1.5, material=veduta.Material(color="#ff0000")), scene_of(lump(3))
    with veduta.Renderer(SIZE, device=device) as one, veduta.Renderer(SIZE, device=device) as other:
        first, second = one.render(scenes[0], camera), other.render(scenes[1], camera)
        first.draw_into(color, depth)
        second.draw_into(color, depth, over=True)
        with pytest.raises(veduta.VedutaError, match="8 x 8, but the frame is 64 x 48"):
            first.draw_into(texture(device, "rgba8unorm", (8, 8)))
        with pytest.raises(veduta.VedutaError, match="another device"):
            first.draw_into(texture(shared_device(), "rgba8unorm"))
    with pytest.raises(veduta.VedutaError, match="left the GPU"):
        first.draw_into(color)
    is_nearer = second.depth < first.depth
    assert 100 < is_nearer.sum() < np.isfinite(second.depth).sum() - 100
    expected = np.where(is_nearer[..., None], second.color, first.color)
    assert np.mean(download(device, color, np.uint8, 4)[..., :3] != expected) < 0.003
