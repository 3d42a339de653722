"""The laws that the CPU materials keep."""

import struct

import numpy as np
import pytest
from scipy.stats import chi2

from veduta.core.errors import FileError
from veduta.materials import brdf
from veduta.materials.measured import MeasuredBrdf
from veduta.materials.microfacet import ALBEDO_SIZE, albedo_table, d_ggx, v_smith
from veduta.materials.standard import Material

WHITE = (1, 1, 1)
RANDOMS = np.random.default_rng(0).random((100_000, 2))
MATERIALS = {
    "diffuse": Material(type="diffuse", color=WHITE),
    "plastic": Material(color=(0.8, 0.3, 0.1), roughness=0.4),
    "rough metal": Material(color=WHITE, metallic=1, roughness=0.4),
    "half metal": Material(color=(0.2, 0.9, 0.5), metallic=0.5, roughness=1),
    "car paint": Material(color=(0.5, 0, 0), metallic=0.3, roughness=0.4, clearcoat=1),
    "blinn-phong": Material(type="blinn-phong", color=(0.8, 0.3, 0.1), roughness=0.4),
    "cook-torrance": Material(type="cook-torrance", color=(0.8, 0.3, 0.1), metallic=0.5, roughness=0.5),
    "glass": Material(color=(0.8, 0.3, 0.1), roughness=0.3, transmission=0.7),
}


def from_file(path):
    return Material(type="measured", file=path)


def way(polar, azimuth=40.0):
    polar, azimuth = np.broadcast_arrays(np.radians(polar), np.radians(azimuth))
    return np.stack([np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)], axis=-1)


def random_pairs(count=500):
    polar, azimuth = np.random.default_rng(1).random((2, 2, count))
    return way(85 * polar, 360 * azimuth)


def albedo(material, polar):
    values, densities = brdf.evaluate(material, way(polar), brdf.sample(material, way(polar), RANDOMS))
    return (values / np.maximum(densities, 1e-30)[:, None]).mean(axis=0)


def assert_sampled_by_its_density(material, polar):
    """Pearson's test, over cells of half vectors whose rings are even in the logarithm, so that any lobe fills many."""
    view, rings, sectors, fine = way(polar), 20, 8, 48
    edges = np.append(0, np.geomspace(1e-3, np.pi / 2, rings))
    steps = np.interp(np.arange(rings * fine + 1) / fine, np.arange(rings + 1), edges)
    turns = (np.arange(sectors * fine) + 0.5) * 360 / (sectors * fine)
    halves = way(np.degrees(steps[1:] + steps[:-1])[:, None] / 2, turns).reshape(-1, 3)
    along = halves @ view
    densities = brdf.evaluate(material, view, 2 * along[:, None] * halves - view)[1] * 4 * along
    areas = -np.diff(np.cos(steps))[:, None] * 2 * np.pi / len(turns)
    expected = (densities.reshape(-1, len(turns)) * areas).reshape(rings, fine, sectors, fine).sum(axis=(1, 3)).ravel()
    lights = brdf.sample(material, view, RANDOMS)
    x, y, z = (lights[lights[:, 2] > 0] + view).T
    bins = edges, np.linspace(0, 2 * np.pi, sectors + 1)
    found = np.histogram2d(np.arctan2(np.hypot(x, y), z), np.arctan2(y, x) % (2 * np.pi), bins)[0].ravel()
    expected *= len(RANDOMS)
    full = expected > 10
    assert found.sum() == pytest.approx(expected.sum(), rel=0.01)
    assert chi2.sf((np.square(found - expected)[full] / expected[full]).sum(), full.sum()) > 1e-4


@pytest.mark.parametrize("polar", [5, 45, 80])
@pytest.mark.parametrize("material", [*MATERIALS.values(), Material(type="mirror")])
def test_samples_follow_their_density(material, polar):
    assert_sampled_by_its_density(material, polar)


@pytest.mark.parametrize("name", MATERIALS)
def test_reciprocity(name):
    a, b = random_pairs()
    there, back = brdf.evaluate(MATERIALS[name], a, b)[0] / b[:, 2:], brdf.evaluate(MATERIALS[name], b, a)[0] / a[:, 2:]
    assert np.allclose(there, back, rtol=1e-9)


@pytest.mark.parametrize("polar", [0, 45, 80])
def test_white_furnace(polar):
    assert albedo(MATERIALS["diffuse"], polar) == pytest.approx(WHITE)
    assert albedo(Material(type="mirror", color=WHITE), polar) == pytest.approx(WHITE, abs=1e-3)
    for roughness in (0.2, 0.5, 1):
        assert 0.3 < albedo(Material(color=WHITE, metallic=1, roughness=roughness, clearcoat=1), polar)[0] < 1.003


@pytest.mark.parametrize("roughness", [0.05, 0.3, 0.6, 1])
def test_the_classic_lobes_gain_no_energy(roughness):
    phong, torrance = (
        Material(type=name, color=WHITE, metallic=1, roughness=roughness) for name in ("blinn-phong", "cook-torrance")
    )
    assert albedo(phong, 0) == pytest.approx(WHITE, abs=0.01)
    for polar in (0, 45, 80):
        assert albedo(phong, polar)[0] < 1.01
        assert (0.9 if roughness < 0.4 else 0.4) < albedo(torrance, polar)[0] < 1.01


@pytest.mark.parametrize("roughness", [0.05, 0.3, 0.6, 1])
@pytest.mark.parametrize("polar", [0, 45, 70, 80, 88])
def test_white_plastic_keeps_its_energy(roughness, polar):
    assert albedo(Material(color=WHITE, roughness=roughness), polar) == pytest.approx(WHITE, abs=0.03)
    assert 0.93 < albedo(Material(color=WHITE, roughness=roughness, clearcoat=1), polar)[0] < 1.02


def test_the_lobe_is_that_of_the_real_time_tables():
    view, light = random_pairs()
    half = (view + light) / np.linalg.norm(view + light, axis=1, keepdims=True)
    lobe = d_ggx(half[:, 2], 0.16) * v_smith(view[:, 2], light[:, 2], 0.16) * light[:, 2]
    assert brdf.evaluate(MATERIALS["rough metal"], view, light)[0][:, 0] == pytest.approx(lobe, rel=1e-5)
    metal = Material(color=(1, 0.5, 0), metallic=1, roughness=20 / (ALBEDO_SIZE - 1))
    by_f0, constant = albedo_table()[20, 24]
    polar = np.degrees(np.arccos((24 / (ALBEDO_SIZE - 1)) ** 2))
    assert albedo(metal, polar) == pytest.approx(np.array(metal.color) * by_f0 + constant, abs=0.01)


def write_merl(path, channels):
    scaled = np.broadcast_to(channels, (3, 90, 90, 180)) * (1500 / np.array([1, 1.15, 1.66]))[:, None, None, None]
    path.write_bytes(struct.pack("<3i", 90, 90, 180) + scaled.tobytes())
    return path


def test_merl_cells_are_found_by_half_and_difference_angles(tmp_path):
    measured = MeasuredBrdf.load(write_merl(tmp_path / "cells.binary", np.indices((90, 90, 180))))
    for i, j, k in [(10, 40, 20), (45, 5, 170), (30, 60, 95)]:
        tilt = np.radians(90 * ((i + 0.5) / 90) ** 2)
        about_y = np.array([[np.cos(tilt), 0, np.sin(tilt)], [0, 1, 0], [-np.sin(tilt), 0, np.cos(tilt)]])
        turn = np.array([[0.6, -0.8, 0], [0.8, 0.6, 0], [0, 0, 1]]) @ about_y
        light, view = turn @ way(j + 0.5, k + 0.5), turn @ way(j + 0.5, k + 180.5)
        assert measured.reflected(view, light) / light[2] == pytest.approx([i, j, k], rel=1e-5)
        assert measured.reflected(light, view) / view[2] == pytest.approx([i, j, k], rel=1e-5)


def test_merl_is_sampled_by_what_it_reflects(tmp_path):
    assert albedo(from_file(write_merl(tmp_path / "white.binary", 1 / np.pi)), 30) == pytest.approx(WHITE, abs=3e-3)
    lobe = d_ggx(np.cos((np.arange(90) / 90) ** 2 * np.pi / 2), 0.05)[:, None, None] / 4
    glossy = from_file(write_merl(tmp_path / "glossy.binary", lobe))
    assert_sampled_by_its_density(glossy, 30)
    values, densities = brdf.evaluate(glossy, way(30), brdf.sample(glossy, way(30), RANDOMS))
    weights = values[:, 0] / np.maximum(densities, 1e-30)
    assert weights.std() < 0.5 * weights.mean()


def rgl_bytes(**changes):
    rng = np.random.default_rng(2)
    shapes = {"vndf": (1, 3, 9, 7), "luminance": (1, 3, 4, 4), "rgb": (1, 3, 3, 4, 4)}
    fields = {name: rng.random(shape) + 0.2 for name, shape in shapes.items()}
    fields |= {name: np.tile(rng.random(6) + 0.5, (2, 1)) for name in ("ndf", "sigma")}
    fields |= {"theta_i": np.array([0, 0.6, 1.57]), "phi_i": np.zeros(1), "jacobian": np.ones(1, np.uint8)}
    fields = {k: v for k, v in {**fields, "description": np.zeros(4, np.uint8), **changes}.items() if v is not None}
    head, body = b"tensor_file\0\1\0" + struct.pack("<I", len(fields)), b""
    for name, values in fields.items():
        kind, stored = (1, values) if values.dtype == np.uint8 else (10, values.astype("<f4"))
        form = f"<H{len(name)}sHBQ{values.ndim}Q"
        head += struct.pack(form, len(name), name.encode(), values.ndim, kind, 1024 + len(body), *values.shape)
        body += stored.tobytes().ljust(-(-stored.nbytes // 8) * 8, b"\0")
    return head.ljust(1024, b"\0") + body


def assert_as_in_mitsuba(path):
    mi = pytest.importorskip("mitsuba")
    mi.set_variant("scalar_rgb")
    theirs, place, expected = mi.load_dict({"type": "measured", "filename": str(path)}), mi.SurfaceInteraction3f(), []
    views, lights = random_pairs(100)
    for view, light in zip(views, lights, strict=True):
        place.wi = view.tolist()
        expected.append(list(theirs.eval(mi.BSDFContext(), place, light.tolist())))
    assert np.allclose(MeasuredBrdf.load(path).reflected(views, lights), np.maximum(expected, 0), rtol=2e-3, atol=1e-5)


def test_rgl_evaluates_as_in_mitsuba(tmp_path):
    (tmp_path / "made.bsdf").write_bytes(rgl_bytes())
    assert_sampled_by_its_density(from_file(tmp_path / "made.bsdf"), 50)
    assert_as_in_mitsuba(tmp_path / "made.bsdf")


@pytest.mark.realdata
def test_real_rgl_files(data):
    paths = sorted((data / "brdf").glob("*.bsdf"))
    assert paths
    for path in paths:
        assert 0.01 < albedo(from_file(path), 30).max() < 1.05
        assert_as_in_mitsuba(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (rgl_bytes()[:40], "byte 18: its list of fields"),
        (rgl_bytes()[:1500], "runs past the end"),
        (rgl_bytes(rgb=None, spectra=np.ones(3)), "spectral"),
        (rgl_bytes(phi_i=np.arange(5.0)), "anisotropic"),
        (rgl_bytes(theta_i=np.arange(5.0)), "do not fit"),
        (rgl_bytes(ndf=np.full((2, 2), np.nan)), "ndf: has values that are not finite"),
        (struct.pack("<3i", 90, 90, 180) + bytes(80), "has 92 bytes"),
        (b"hello", "neither"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_files(tmp_path, content, message):
    (tmp_path / "bad.bsdf").write_bytes(content)
    with pytest.raises(FileError, match=message):
        MeasuredBrdf.load(tmp_path / "bad.bsdf")
