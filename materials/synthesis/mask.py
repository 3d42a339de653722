"""Fractional Fourier texture masks (Nicoll, Meseth, Müller and Klein 2005): a sample's regular part, at any size."""

from dataclasses import dataclass, replace

import numpy as np

from veduta.core.arrays import Array
from veduta.materials.synthesis import lattice
from veduta.materials.synthesis.fourier import Signal, background, surroundings, waves

_MOST_HARMONICS = 400
_CLEAR = 3.5  # a harmonic is kept if it has this many times the background's power
_LEAST_SHARE = 0.03
_LEAST_EVIDENCE = 2.5  # blurred noise reaches this in one picture of 200, and a rough brick wall has 4 to 20


@dataclass(frozen=True)
class Mask:
    basis: Array  # the base frequencies: see `lattice`
    multiples: Array  # K x 1 or 2 whole numbers: the harmonics
    coefficients: Array  # K x C
    origin: Array  # the texel at which the coefficients' phases hold
    share: float  # of the sample's variance

    @property
    def periods(self) -> Array:
        return lattice.periods_of(self.basis)

    def picture(self, size: tuple[int, int]) -> Array:
        """H x W x C, about a mean of zero. Over the sample's own texels it is the sample's regular part."""
        x, y = np.arange(size[0]) - self.origin[0], np.arange(size[1]) - self.origin[1]
        return np.moveaxis(waves(self.multiples @ self.basis, self.coefficients, x, y), 0, -1)

    def mixed(self, axes: Array) -> "Mask":
        """With other channels: these C x few mixtures of its own."""
        return replace(self, coefficients=self.coefficients @ axes)

    def phases(self, places: Array) -> Array:
        """How many periods along each base frequency these texels, each (x, y), are."""
        return (places - self.origin) @ self.basis.T

    def nearest_in_phase(self, places: Array, phases: Array) -> Array:
        return places + ((phases - self.phases(places) + 0.5) % 1 - 0.5) @ np.linalg.pinv(self.basis).T

    def starting_at(self, phases: Array) -> "Mask":
        """Moved, so that the first texel has these phases."""
        return replace(self, origin=-np.linalg.pinv(self.basis) @ phases)

    def wrapped(self, size: tuple[int, int]) -> "Mask | None":
        """Stretched to repeat after this width and height. None if they are too small for that."""
        basis = lattice.wrapping(self.basis, np.array(size))
        return None if basis is None else replace(self, basis=basis)


def find_mask(features: Array) -> Mask | None:
    """The regular structure of H x W x C features, or None if they have none."""
    signal = Signal(np.moveaxis(features, -1, 0))
    spectrum = signal.spectrum(signal.channels)
    if not spectrum.any():
        return None
    noise = background(spectrum)
    basis = lattice.base_frequencies(*lattice.strongest_peaks(signal, noise), signal.size)
    if basis is None:
        return None
    for count in (12, 24, 48, 48):  # higher harmonics say more, but can be found only from a good basis
        frequencies = _clear_harmonics(signal, spectrum, noise, basis)[:count]
        if not len(frequencies):
            return None
        frequencies, power = signal.sharpened(frequencies)
        basis = lattice.fitted(basis, frequencies, power / signal.at(noise, frequencies))
    frequencies = _clear_harmonics(signal, spectrum, noise, basis)[:_MOST_HARMONICS]
    coefficients, rest = signal.fit(frequencies, 3)
    share = float(1 - rest.var(axis=(1, 2)).sum() / signal.channels.var(axis=(1, 2)).sum())
    if share < _LEAST_SHARE or _evidence(signal, frequencies[:48], coefficients[:48], rest) < _LEAST_EVIDENCE:
        return None
    return Mask(basis, lattice.multiples(basis, frequencies), coefficients, (signal.size - 1) / 2, share)


def _evidence(signal: Signal, frequencies: Array, coefficients: Array, rest: Array) -> float:
    """By how many times the harmonics pass what luck would make of the `rest`, added up."""
    luck = lattice.by_chance(signal, surroundings(signal.spectrum(rest)), frequencies) + 1e-30
    return float(np.maximum((abs(coefficients) ** 2).sum(axis=1) / luck - 1, 0).sum())


def _clear_harmonics(signal: Signal, spectrum: Array, noise: Array, basis: Array) -> Array:
    """Strongest first."""
    frequencies = lattice.harmonics(basis)
    power = signal.at(spectrum, frequencies)
    is_clear = power > _CLEAR * signal.at(noise, frequencies)
    return frequencies[is_clear][np.argsort(-power[is_clear], kind="stable")]
