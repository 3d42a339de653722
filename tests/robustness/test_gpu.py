"""A GPU with no more than WebGPU promises, and one with too little memory."""

from functools import partial
from pathlib import Path

import numpy as np
import pytest
import wgpu

import veduta
import veduta.render.renderer  # declares the shaders' records
from veduta.gpu.device import shared_device
from veduta.gpu.encoder import Encoder
from veduta.gpu.shaders import shader_source

from ..shapes import FRONT, cube, lump, scene_of, sphere, square, unlit
from .specimens import SPECIMENS

# The defaults of the WebGPU specification.
CORE_LIMITS = {
    "max-texture-dimension-2d": 8192,
    "max-texture-dimension-3d": 2048,
    "max-texture-array-layers": 256,
    "max-bind-groups": 4,
    "max-sampled-textures-per-shader-stage": 16,
    "max-samplers-per-shader-stage": 16,
    "max-storage-buffers-per-shader-stage": 8,
    "max-storage-textures-per-shader-stage": 4,
    "max-uniform-buffers-per-shader-stage": 12,
    "max-uniform-buffer-binding-size": 65536,
    "max-storage-buffer-binding-size": 2**27,
    "max-buffer-size": 2**28,
    "min-uniform-buffer-offset-alignment": 256,
    "min-storage-buffer-offset-alignment": 256,
    "max-vertex-buffers": 8,
    "max-vertex-attributes": 16,
    "max-inter-stage-shader-variables": 16,
    "max-color-attachments": 8,
    "max-color-attachment-bytes-per-sample": 32,
    "max-compute-workgroup-storage-size": 16384,
    "max-compute-invocations-per-workgroup": 256,
    "max-compute-workgroup-size-x": 256,
    "max-compute-workgroup-size-y": 256,
    "max-compute-workgroup-size-z": 64,
    "max-compute-workgroups-per-dimension": 65535,
}


@pytest.fixture(scope="module")
def core_device():
    adapter = shared_device().adapter
    least = {name: (max if "min-" in name else min)(each, adapter.limits[name]) for name, each in CORE_LIMITS.items()}
    return adapter.request_device_sync(required_limits=least)


def crowded(folder):
    """As many kinds of thing at once as share a pipeline."""
    scene, picture = veduta.load(SPECIMENS["ies"](folder)[0]), np.full((4, 4, 3), 200, np.uint8)
    maps = {f"{name}_texture": picture for name in ("color", "metallic_roughness", "normal", "occlusion", "emissive")}
    scene.nodes["house"].material = veduta.Material(clearcoat=1, **maps)
    glass = veduta.Material(transmission=1, transmission_texture=picture, **maps)
    scene.add(square(), "pane", translation=(1, 1, 2), material=glass)
    scene.add(cube(), "block", translation=(3, 1, 1), material=veduta.Material(roughness=0.3))
    scene.add(sphere(), "ball", translation=(-1, 1, 1), material=veduta.Material(type="mirror"))
    scene.render.antialias, scene.render.bake_points = False, 100
    scene.render.ambient_occlusion = scene.render.edges = scene.render.occlusion_culling = True
    return scene


@pytest.mark.parametrize(
    ("reflection", "transport"),
    [("planar", "sh"), ("raycast", "wavelet"), ("triangle", "light-field")],
)
def test_the_limits_of_core_webgpu_are_enough(tmp_path, core_device, reflection, transport):
    scene = crowded(tmp_path)
    scene.nodes["pane" if reflection == "planar" else "ball"].reflection = reflection
    scene.nodes["block"].transport = transport
    with veduta.Renderer((48, 32), device=core_device) as renderer:
        frame = renderer.render(scene)
    assert np.isfinite(frame.linear).all() and len(np.unique(frame.node)) == 5


@pytest.fixture
def refuse_above(monkeypatch):
    """Makes the device refuse any texture of more texels than it is given, in the words of wgpu-native."""
    device = shared_device()
    create = device.create_texture

    def limited(most, *, size, **settings):
        if size[0] * size[1] > most:
            raise wgpu.GPUValidationError("Validation Error\n\nCaused by:\n  Not enough memory left.")
        return create(size=size, **settings)

    return lambda most: monkeypatch.setattr(device, "create_texture", partial(limited, most))


def test_geometry_makes_do_with_the_memory_that_there_is(refuse_above, monkeypatch):
    monkeypatch.setattr("veduta.streaming.pool._FIRST_ROWS", 1)
    with veduta.Renderer((80, 60), pixel_error=1e-3) as renderer:
        renderer.render(scene_of(cube()))
        refuse_above(8192)
        frame = renderer.render(scene_of(lump()), FRONT)
    assert 1000 < frame.stats.triangles < 10_000 and 1e-3 < frame.stats.pixel_error < 1
    assert np.isfinite(frame.depth[20:40, 30:50]).all()


def test_textures_make_do_with_the_memory_that_there_is(refuse_above):
    refuse_above(300_000)
    picture = np.zeros((2048, 2048, 3), np.uint8)
    picture[:, 1024:, 0] = 255
    scene = scene_of(square(), material=unlit((1, 1, 1), color_texture=picture))
    scene.render.exposure = 1
    with veduta.Renderer((400, 400)) as renderer:
        frame = renderer.render(scene, veduta.Camera(eye=(0, 0, 0.5)))
    assert frame.linear[200, [100, 300]] == pytest.approx(np.array([(0, 0, 0), (1, 0, 0)]), abs=0.01)


def test_a_picture_that_does_not_fit_is_an_error_and_a_smaller_one_works(refuse_above):
    refuse_above(300_000)
    scene = scene_of(cube(), material=unlit((0, 1, 0)))
    scene.render.exposure = 1
    with veduta.Renderer((800, 600)) as renderer:
        with pytest.raises(veduta.VedutaError, match="out of memory; lower --gpu-memory or --size"):
            renderer.render(scene, FRONT)
        renderer.size = 80, 60
        assert renderer.render(scene, FRONT).linear[30, 40] == pytest.approx((0, 1, 0), abs=0.01)


def test_a_btf_is_the_same_within_the_limits_of_core_webgpu(core_device):
    knit = veduta.Material(type="btf", file=Path(__file__).parents[1] / "stored" / "knit-1.vbtf", size=0.3)
    scene, pictures = scene_of(sphere(), material=knit), []
    for device in (core_device, None):
        with veduta.Renderer((48, 32), device=device) as renderer:
            pictures.append(renderer.render(scene, FRONT, wait=False).linear)
    assert np.array_equal(*pictures)


def test_infinite_light_is_tone_mapped_to_white():
    """Lamps that are blended into half floats can add up to it on a GPU. llvmpipe stops at the largest half."""
    device = shared_device()
    code = shader_source("tone_map", ["NEUTRAL"]) + (
        "\n@group(0) @binding(0) var<storage, read_write> light: vec4f;"
        "\n@compute @workgroup_size(1) fn main() { light = vec4f(tone_mapped(light), 1.0); }"
    )
    light = device.create_buffer_with_data(data=np.float32([np.inf] * 3 + [0]), usage="STORAGE|COPY_SRC")
    pipeline = device.create_compute_pipeline(layout="auto", compute={"module": device.create_shader_module(code=code)})
    group = device.create_bind_group(
        layout=pipeline.get_bind_group_layout(0), entries=[{"binding": 0, "resource": light}]
    )
    computing = (encoder := Encoder(device)).begin_compute_pass()
    computing.set_pipeline(pipeline)
    computing.set_bind_group(0, group)
    computing.dispatch_workgroups(1)
    computing.end()
    encoder.submit()
    assert np.frombuffer(device.queue.read_buffer(light), np.float32) == pytest.approx(1, abs=1e-3)
