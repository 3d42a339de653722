"""A synthesized BTF shares its sample's basis, and has no seams under any view or light."""

from dataclasses import replace

import numpy as np
import pytest
import synthesis_measures as measures
from scipy import ndimage
from shapes import scene_of, square

import veduta
from veduta.cli.main import run
from veduta.materials.btf.compressed import Btf
from veduta.materials.btf.directions import Directions, from_angles, rings
from veduta.materials.btf.local_pca import fit_local_pca
from veduta.materials.btf.reduction import Samples
from veduta.materials.synthesis.tiling import tiled_btf

SIDE = 64
PAIRS = [((0, 0), (0, 0)), ((30, 200), (60, 10)), ((75, 90), (75, 180)), ((75, 0), (40, 300))]
CLOSE = veduta.Camera(eye=(0.25, 0.25, 0.3), target=(0.25, 0.25, 0))  # above a corner of four tiles
GRAZING = veduta.Camera(eye=(0, -3, 0.4), target=(0, 0, 0), fov=28)


@pytest.fixture(scope="module")
def grain():
    """Matt bumps, blurred at grazing views as in a measurement."""
    ways = from_angles(rings(4, 4))
    heights = ndimage.gaussian_filter(measures.clouds(SIDE + 16)[..., 0] / 40, 1)[8:-8, 8:-8]  # its rim is rougher
    normals = np.dstack([*np.gradient(heights), np.ones_like(heights)])
    lit = (normals / np.linalg.norm(normals, axis=2, keepdims=True) @ ways.T).clip(0.02)
    seen = np.dstack([ndimage.gaussian_filter(lit, (1 - view[2], 1 - view[2], 0)) for view in ways])
    values = (seen.reshape(SIDE**2, -1, 1) * (0.6, 0.4, 0.2)).astype(np.float32)
    code, _ = fit_local_pca(Samples.of(values), clusters=2, components=6)
    return Btf(Directions(ways), Directions(ways), code, (SIDE, SIDE), np.arange(SIDE**2).reshape(SIDE, SIDE))


def test_a_larger_btf_is_like_its_sample_and_adds_few_bytes(grain, tmp_path):
    small, large = tmp_path / "a.vbtf", tmp_path / "b.vbtf"
    grain.save(small)
    assert run(["synthesize", str(small), "-o", str(large), "--size", "128x96"]) == 0
    made = Btf.load(large)
    assert made.shape == (96, 128) and (made.code.basis == Btf.load(small).code.basis).all()
    assert large.stat().st_size - small.stat().st_size < 7.6 * 128 * 96  # 2 MB for 512 x 512
    assert made.repeat(None) == pytest.approx((2 * grain.size, 1.5 * grain.size))
    head_on, *slanted = (measures.drift(grain.image(*pair), made.image(*pair)).max() for pair in PAIRS)
    assert max(slanted) < 0.1
    assert head_on < 0.15  # its contrast lies in a few steep spots, which are copied less often


@pytest.fixture(scope="module")
def made(grain):
    return veduta.synthesize(grain, tiles=16)


def test_tiles_fit_under_every_view_and_light(grain, made):
    plain = grain.rearranged(made.sources)
    assert made.result.tiles == 16
    for pair in PAIRS:
        atlas, own = made.result.image(*pair), grain.image(*pair)
        assert 0.8 < measures.border_step(measures.laid(atlas, 16, 8), (SIDE, SIDE)) < 1.2
        assert measures.seam_step(atlas, made.sources, own) < 0.9 * measures.seam_step(
            plain.image(*pair), made.sources, own
        )
    assert measures.likest_insides(measures.detail(atlas), 16) < 0.5


def tiled_and_whole(made):
    """Two scenes of 8 x 8 tiles: laid while drawing, and laid beforehand into one large BTF."""
    whole = replace(made.result, index=measures.laid(made.result.index, 16, 8), tiles=0)
    for btf, size in ((made.result, 0.25), (whole, 2.0)):
        scene = scene_of(square(), material=veduta.Material(type="btf", file=btf, size=size))
        scene.lights["sun"] = veduta.Light(direction=(-1, -0.5, -0.6), intensity=3)
        scene.render.antialias = scene.render.shadows = scene.render.ambient_occlusion = False
        yield scene


@pytest.mark.parametrize("camera", [CLOSE, GRAZING], ids=["close", "grazing"])
def test_the_shader_filters_across_borders_as_if_there_were_none(made, renderer, camera):
    tiled, whole = (renderer.render(scene, camera).linear[54:70, 50:110] for scene in tiled_and_whole(made))
    assert abs(tiled - whole).max() < 0.2 * whole[..., 0].std()


def test_the_path_tracer_lays_the_same_tiles(made):
    pictures = [veduta.render_reference(each, CLOSE, size=(64, 64), samples=1).linear for each in tiled_and_whole(made)]
    assert pictures[0][..., 0].std() > 0.02 and pictures[0] == pytest.approx(pictures[1], abs=1e-3)


def test_tiling_keeps_the_scale_and_a_set_of_tiles_as_it_is(grain):
    made = tiled_btf(grain, 2)
    assert made.tiles == 2 and made.repeat(0.3) == pytest.approx((0.6, 0.3))
    assert tiled_btf(grain, 2) is made and tiled_btf(made, 16) is made


def test_a_btf_is_written_only_as_one(grain, tmp_path):
    with pytest.raises(veduta.VedutaError, match="vbtf"):
        veduta.synthesize(grain, tmp_path / "a.png")
