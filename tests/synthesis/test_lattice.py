"""The mask holds what is regular in a sample, and nothing else."""

import numpy as np
import pytest
from scipy import ndimage
from synthesis_measures import lattice_error, pattern, turned

from veduta.materials.synthesis.fourier import Signal
from veduta.materials.synthesis.mask import find_mask


def mask_of(picture):
    return find_mask((picture - picture.mean())[..., None].astype(np.float32))


def test_a_wave_of_fractional_frequency_is_measured_exactly():
    frequency, (y, x) = np.array([7.3 / 90, -2.6 / 70]), np.mgrid[:70, :90] - np.reshape([34.5, 44.5], (2, 1, 1))
    signal = Signal(3 * np.cos(2 * np.pi * (x * frequency[0] + y * frequency[1]) + 1)[None])
    found = np.array([[7 / 90, -3 / 70]])
    for _ in range(5):
        found, _ = signal.sharpened(found)
    assert found[0] == pytest.approx(frequency, rel=1e-3)
    assert signal.fit(found)[0][0, 0] == pytest.approx(3 * np.exp(1j), abs=0.01)


@pytest.mark.parametrize("noise", [0, 0.7])
@pytest.mark.parametrize(
    ("periods", "degrees"),
    [
        ([(17.3, 0), (0, 23.7)], 0),
        ([(12.6, 0), (6.3, 10.9)], 31),
        ([(41.5, 0), (-9, 14.2)], 112),
        ([(9.4, 0), (0, 9.4)], 45),
    ],
)
def test_the_lattice_is_found_within_half_a_percent(periods, degrees, noise):
    true = turned(periods, degrees)
    assert lattice_error(mask_of(pattern(true, noise=noise)).periods, true) < 0.005


def test_the_mask_goes_on_beyond_the_sample_and_leaves_out_its_noise():
    true = turned([(17.3, 0), (4, 23.7)], 20)
    mask, clean = mask_of(pattern(true, noise=0.5)), pattern(true, size=(600, 500), noise=0)
    assert np.corrcoef(mask.picture((600, 500))[300:, 400:, 0].ravel(), clean[300:, 400:].ravel())[0, 1] > 0.95


def test_a_base_frequency_that_is_absent_is_found_from_its_multiples():
    x = np.arange(200) * 2 * np.pi / 37.4
    stripes = np.cos(2 * x) + np.cos(3 * x + 1) + np.random.default_rng(0).normal(0, 0.3, (120, 200))
    assert abs(mask_of(stripes).periods) == pytest.approx(np.array([[37.4, 0]]), abs=0.1)


@pytest.mark.parametrize("blur", [0, 2, 6, (1, 8)])
def test_noise_has_no_mask(blur):
    for seed in range(4):
        assert mask_of(ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(128, 160)), blur)) is None


def test_a_wrapped_mask_repeats():
    picture = mask_of(pattern(turned([(17.3, 0), (4, 23.7)], 20))).wrapped((150, 130)).picture((160, 140))
    assert picture[130:] == pytest.approx(picture[:10], abs=1e-3)
    assert picture[:, 150:] == pytest.approx(picture[:, :10], abs=1e-3)
