from pathlib import Path

import numpy as np
import pytest

from veduta import Btf, VedutaError
from veduta.materials.btf.directions import BONN, Directions, blend_pictures, from_angles, to_angles
from veduta.materials.btf.field_fitting import fit_lobes
from veduta.materials.btf.fields import field_values
from veduta.materials.btf.local_pca import fit_local_pca
from veduta.materials.btf.reduction import Samples
from veduta.materials.btf.simulation import simulated

STORED = Path(__file__).parents[1] / "stored"


def test_one_cluster_is_as_good_as_the_svd():
    random = np.random.default_rng(0)
    values = 9 + (random.normal(size=(500, 60)) / np.arange(1, 61)) @ random.normal(size=(60, 60))
    _, error = fit_local_pca(Samples.of(values.reshape(500, 20, 3)), 1, 4)
    rest = np.linalg.svd(values - values.mean(axis=0), compute_uv=False)[4:]
    assert error.rms == pytest.approx(np.sqrt((rest**2).sum() / values.size), rel=0.01)


def test_clusters_find_separate_planes():
    random = np.random.default_rng(0)
    planes = [random.uniform(9, 30, 30) + random.normal(size=(200, 2)) @ random.normal(size=(2, 30)) for _ in range(3)]
    samples = Samples.of(np.vstack(planes).reshape(600, 10, 3))
    assert fit_local_pca(samples, 6, 2)[1].rms < 0.03 * fit_local_pca(samples, 1, 2)[1].rms


def test_lobes_recover_a_highlight():
    lights = from_angles(BONN)
    shine = (lights @ from_angles((40, 70))).clip(0)[:, None] ** 20
    values = ((0.4, 0.2, 0.1) + 2 * shine) * lights[:, 2:]
    assert np.abs(field_values(fit_lobes(values[None], lights), lights) - values).max() < 0.03


@pytest.mark.parametrize("method", ["lpca", "reflectance-field"])
def test_the_error_that_is_reported_is_that_of_the_file(method, tmp_path):
    made = Btf.simulate("knit", texels=16, directions=7, method=method, clusters=3, components=2)
    made.save(tmp_path / "a.vbtf")
    btf, photographs = Btf.load(tmp_path / "a.vbtf"), simulated("knit", None, None, None, None, 16, 7)
    angles = to_angles(btf.views.vectors)
    differences = [btf.image(angles[v], angles[k]) - photographs.image(v, k) for v, k in np.ndindex(7, 7)]
    assert np.sqrt(np.mean(np.square(differences))) == pytest.approx(made.error.rms, rel=1e-3)


def test_pictures_blend_without_a_jump_and_fade_at_the_horizon():
    directions, steps = Directions(from_angles(BONN)), np.linspace(0, 1, 4000)
    eyes, lamps = from_angles(np.c_[89 * steps, 500 * steps]), from_angles(np.c_[90 * steps, 40 - 300 * steps])
    numbers, weights = blend_pictures(directions, directions, eyes, lamps)
    cosines = np.tile(directions.vectors[:, 2], 81)
    assert np.allclose((cosines[numbers] * weights).sum(axis=1), lamps[:, 2])  # Lambert stays Lambert
    noise = np.random.default_rng(0).random(81 * 81) * cosines
    assert np.abs(np.diff((noise[numbers] * weights).sum(axis=1))).max() < 0.02


def test_no_light_comes_from_below(knit, lobes):
    for btf in (knit, lobes):
        assert not btf.image((30, 0), (100, 0)).any() and btf.image((89.9, 0), (88, 0)).max() < 0.5


def test_a_cut_file_is_refused(knit, tmp_path):
    knit.save(path := tmp_path / "a.vbtf")
    path.write_bytes(path.read_bytes()[:-50])
    with pytest.raises(VedutaError, match=r"a\.vbtf"):
        Btf.load(path)


@pytest.mark.parametrize(
    ("name", "expected"), [("knit-1", (0.2838, 0.2264, 0.1716)), ("lobes-1", (0.2693, 0.2159, 0.1644))]
)
def test_format_1_opens(name, expected):
    btf = Btf.load(STORED / f"{name}.vbtf")
    assert btf.shape == (12, 12) and btf.size == pytest.approx(0.04)
    assert np.allclose(btf.image((75, 60), (0, 0))[3, 7], expected, atol=1e-3)
