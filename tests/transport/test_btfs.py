"""Measured materials under baked light."""

import numpy as np
import pytest
from shapes import square

import veduta
from veduta.baking.btf import VIEWS, factors
from veduta.lighting.transport.hemisphere import BIN_ANGLE, stratified
from veduta.materials.btf.directions import Directions, from_angles, rings
from veduta.materials.btf.local_pca import LocalPca
from veduta.reference.comparing import surface_error

WAYS = Directions(from_angles(rings(6, 12, 18, 24, 30, 36, 36)))


def btf_of(brdf):
    """Of 2 x 2 texels, which are all alike."""
    values = brdf(WAYS.vectors[:, None], WAYS.vectors) * WAYS.vectors[:, 2:]
    basis = np.zeros((1, len(WAYS) ** 2, 2, 3), np.float32)
    basis[0, :, 0] = np.broadcast_to(values, (len(WAYS), len(WAYS), 3)).reshape(-1, 3)
    code = LocalPca(np.zeros(4, np.int32), np.zeros((4, 1), np.float32), basis)
    return veduta.Btf(WAYS, WAYS, code, (2, 2), np.arange(4).reshape(2, 2))


def nap(view, light):
    """Far brighter when lit from the picture's upper right, so that no turn or mirroring of its frame goes unseen."""
    x, y, _ = light.T
    return (1 + 0.5 * x + 0.4 * y + 0.3 * x * y)[:, None] * (0.5, 0.4, 0.3)


def varnish(view, light):
    half = (view + light) / np.linalg.norm(view + light, axis=-1, keepdims=True)
    return 0.1 + half[..., 2:] ** 30 * (2, 1.5, 1)


def error(renderer, scene):
    frame = renderer.render(scene)
    truth = veduta.render_reference(scene, size=frame.size, samples=32).linear
    return surface_error(frame.linear, truth, np.isfinite(frame.depth))


@pytest.mark.parametrize("method", ["sh", "wavelet", "light-field"])
def test_a_btf_takes_baked_light_from_the_right_side(method, stage, small):
    scene = stage(method, veduta.Material(type="btf", file=btf_of(nap)), points=300)
    scene.nodes["floor"].material, scene.nodes["block"].scale = "block", (0.6, 0.6, -0.6)
    assert error(small, scene) < 0.06


def test_the_sheen_holds_a_highlight_that_the_harmonics_miss(small):
    scene = veduta.Scene()
    scene.render.bake_points, scene.environment.color = 100, (0, 0, 0)
    scene.add(square(), material=veduta.Material(type="btf", file=btf_of(varnish)), transport="light-field")
    scene.lights["panel"] = veduta.Light(type="area", position=(0, 6, 8), direction=(0, -6, -8), size=(2, 2))
    scene.cameras["facing"] = veduta.Camera(eye=(0, -6, 8), fov=4)
    assert error(small, scene) < 0.12


def test_a_matt_btf_has_no_sheen():
    responses = factors(btf_of(lambda view, light: np.full(3, 0.5))).responses
    assert abs(responses[: VIEWS**2]).max() < 1e-3 * BIN_ANGLE
    assert abs(responses[VIEWS**2 :] @ stratified(1)[:, 0, 2]).max() < 5e-3  # the cosine is the first harmonic


def test_baked_and_unbaked_btfs_are_each_lit_once(stage, small):
    scene = stage("none", veduta.Material(type="btf", file=btf_of(nap)), points=100)
    scene.nodes["floor"].material, scene.render.ambient_occlusion = "block", False
    plain = small.render(scene)
    scene.nodes["block"].transport = "sh"
    is_floor = plain.normal[..., 1] > 0.99
    is_floor[:50] = False
    mixed = small.render(scene).linear
    assert mixed[is_floor].mean() == pytest.approx(plain.linear[is_floor].mean(), rel=0.01)
    assert mixed[22:26, 44:52].mean() == pytest.approx(plain.linear[22:26, 44:52].mean(), rel=0.05)  # the block's top
