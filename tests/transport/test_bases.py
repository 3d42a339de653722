import numpy as np
import pytest
from scipy.special import eval_legendre

from veduta.core.transform import euler_rotation
from veduta.lighting import latlong
from veduta.lighting.harmonics import bands, harmonics, project, rotation
from veduta.lighting.transport import hemisphere
from veduta.lighting.transport.pca import clusters, principal
from veduta.lighting.wavelets import cube_directions, cube_flux, cube_texels, haar, largest, turnable


def unit_vectors(count, seed=0):
    vectors = np.random.default_rng(seed).normal(size=(count, 3))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def test_each_band_of_harmonics_adds_up_to_its_legendre_polynomial():
    a, b = unit_vectors(20), unit_vectors(20, 1)
    for band in range(5):
        sums = (harmonics(a) * harmonics(b))[:, bands() == band].sum(axis=1)
        assert sums == pytest.approx((2 * band + 1) / (4 * np.pi) * eval_legendre(band, (a * b).sum(axis=1)))


def test_a_picture_of_harmonics_projects_to_their_coefficients():
    coefficients = np.random.default_rng(0).normal(size=(25, 3))
    assert project(harmonics(latlong.directions(256)) @ coefficients) == pytest.approx(coefficients, abs=2e-3)


def test_rotated_coefficients_give_the_rotated_function():
    turn, ways, coefficients = euler_rotation((20, 50, -70)), unit_vectors(30), np.arange(25.0)
    assert harmonics(ways @ turn.T) @ rotation(turn) @ coefficients == pytest.approx(harmonics(ways) @ coefficients)


def test_haar_keeps_dot_products_and_needs_one_coefficient_for_an_even_face():
    a, b = np.random.default_rng(0).random((2, 6, 8, 8))
    assert (haar(a) * haar(b)).sum() == pytest.approx((a * b).sum(), rel=1e-5)
    assert np.count_nonzero(haar(np.ones((6, 8, 8)))) == 6
    assert largest(np.array([3.0, 9, 0, 5]), 2).tolist() == [False, True, False, True]


@pytest.mark.parametrize("width", [100, 512])
def test_a_cube_keeps_a_turned_source_and_its_energy(width):
    picture, place = np.zeros((width // 2, width, 3), np.float32), (width // 6, width // 5)
    picture[place] = 1000
    flux, ways = cube_flux(turnable(picture), 100.3, 32)[0].ravel(), cube_directions(32).reshape(-1, 3)
    assert flux.sum() == pytest.approx(1000 * latlong.solid_angles(width // 2, width)[place[0]], rel=1e-4)
    expected = euler_rotation((0, 100.3, 0)) @ latlong.directions(width)[place]
    assert flux @ ways / flux.sum() == pytest.approx(expected, abs=0.03)
    assert cube_texels(ways, 32).tolist() == list(range(len(ways)))


def test_the_hemisphere_has_bins_of_equal_area():
    ways = hemisphere.stratified(3)
    assert (hemisphere.bin_of(ways) == np.arange(hemisphere.BINS)[:, None]).all()
    upper = unit_vectors(200_000)
    counts = np.bincount(hemisphere.bin_of(upper[upper[:, 2] > 0]))
    assert counts.std() < 1.2 * np.sqrt(counts.mean())


def test_principal_components_are_as_good_as_the_singular_vectors():
    random = np.random.default_rng(0)
    rows = (random.normal(size=(60, 40)) * 0.8 ** np.arange(40)).astype(np.float32)
    weights, components = principal(rows, 8)
    best = np.linalg.norm(np.linalg.svd(rows, compute_uv=False)[8:])
    assert np.linalg.norm(rows - weights @ components) == pytest.approx(best, rel=0.01)
    assert np.matmul(*principal(rows[:3], 8)) == pytest.approx(rows[:3], abs=1e-5)


def test_clusters_hold_each_row_once():
    groups = clusters(unit_vectors(1003), 128, 8)
    assert sorted(np.concatenate(groups)) == list(range(1003))
    assert max(map(len, groups)) <= 128 and not any(len(each) % 8 for each in groups[:-1])
