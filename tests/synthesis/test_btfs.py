"""A synthesized BTF shares its sample's basis, and has no seams under any view or light."""

import numpy as np
import pytest
import synthesis_measures as measures
from scipy import ndimage

import veduta
from veduta.cli.main import run
from veduta.materials.btf.compressed import Btf
from veduta.materials.btf.directions import Directions, from_angles, rings
from veduta.materials.btf.local_pca import fit_local_pca
from veduta.materials.btf.reduction import Samples
from veduta.materials.synthesis.tiling import tiled_btf

SIDE = 64
PAIRS = [((0, 0), (0, 0)), ((30, 200), (60, 10)), ((75, 90), (75, 180)), ((75, 0), (40, 300))]


@pytest.fixture(scope="module")
def grain():
    """Matt bumps, blurred at grazing views as in a measurement."""
    ways, heights = from_angles(rings(4, 4)), ndimage.gaussian_filter(measures.clouds(SIDE)[..., 0] / 40, 1)
    normals = np.dstack([*np.gradient(heights), np.ones_like(heights)])
    lit = (normals / np.linalg.norm(normals, axis=2, keepdims=True) @ ways.T).clip(0.02)
    seen = np.dstack([ndimage.gaussian_filter(lit, (1 - view[2], 1 - view[2], 0)) for view in ways])
    values = (seen.reshape(SIDE**2, -1, 1) * (0.6, 0.4, 0.2)).astype(np.float32)
    code, _ = fit_local_pca(Samples.of(values), clusters=2, components=6)
    return Btf(Directions(ways), Directions(ways), code, (SIDE, SIDE), np.arange(SIDE**2).reshape(SIDE, SIDE))


def test_a_larger_btf_is_like_its_sample_and_adds_few_bytes(grain, tmp_path):
    grain.save(small := tmp_path / "a.vbtf")
    assert run(["synthesize", str(small), "-o", str(large := tmp_path / "b.vbtf"), "--size", "128x96"]) == 0
    made = Btf.load(large)
    assert made.shape == (96, 128) and (made.code.basis == Btf.load(small).code.basis).all()
    assert large.stat().st_size - small.stat().st_size < 7.6 * 128 * 96  # 2 MB for 512 x 512
    assert made.repeat(None) == pytest.approx((2 * grain.size, 1.5 * grain.size))
    for pair in PAIRS:
        assert measures.drift(grain.image(*pair), made.image(*pair)).max() < 0.1


def test_tiles_fit_under_every_view_and_light(grain):
    made = veduta.synthesize(grain, tiles=16)
    plain = grain.rearranged(made.sources)
    assert made.result.tiles == 16
    for pair in PAIRS:
        atlas, own = made.result.image(*pair), grain.image(*pair)
        assert 0.8 < measures.border_step(measures.laid(atlas, 16, 8), (SIDE, SIDE)) < 1.2
        assert measures.seam_step(atlas, made.sources, own) < 0.9 * measures.seam_step(
            plain.image(*pair), made.sources, own
        )
    assert measures.likest_insides(measures.detail(atlas), 16) < 0.5


def test_tiling_keeps_the_scale_and_a_set_of_tiles_as_it_is(grain):
    made = tiled_btf(grain, 2)
    assert made.tiles == 2 and made.repeat(0.3) == pytest.approx((0.6, 0.3))
    assert tiled_btf(grain, 2) is made and tiled_btf(made, 16) is made


def test_a_btf_is_written_only_as_one(grain, tmp_path):
    with pytest.raises(veduta.VedutaError, match="vbtf"):
        veduta.synthesize(grain, tmp_path / "a.png")
