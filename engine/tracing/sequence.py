"""Random numbers that depend only on the seed, the pixel, the sample and their use, so on no order of work.

They are pairs from Sobol's sequence, shuffled and Owen-scrambled by hashing (Burley 2020). Each pixel's samples are
thus stratified in every pair, and pairs are independent of each other.
"""

from veduta.core.kernel import inline

# What a pair is for, at each step along a path.
FILM, PASSING, SCATTERING, SKY, LAMP, LAMP_CHOICE, EMITTER = range(7)
_USES = 7
_BITS = 0xFFFFFFFF


@inline
def mixed(x: int) -> int:
    """A hash of 32 bits (Wellons's lowbias32)."""
    x = (x ^ (x >> 16)) * 0x7FEB352D & _BITS
    x = (x ^ (x >> 15)) * 0x846CA68B & _BITS
    return x ^ (x >> 16)


@inline
def pair(key: int, sample: int, step: int, use: int) -> tuple[float, float]:
    """Two numbers from 0 up to 1. `key` is a hash of the seed and the pixel."""
    seed = mixed((key + (step * _USES + use) * 0x9E3779B9) & _BITS)
    index = _reversed(_permuted(_reversed(sample), seed))
    second = index ^ (index >> 1 & 0x55555555)  # Sobol's second matrix is Pascal's triangle modulo 2
    second ^= second >> 2 & 0x33333333
    second ^= second >> 4 & 0x0F0F0F0F
    second ^= second >> 8 & 0x00FF00FF
    second ^= second >> 16
    u, v = _permuted(index, mixed(seed ^ 1)), _permuted(second, mixed(seed ^ 2))
    return _reversed(u) * 2.0**-32, _reversed(v) * 2.0**-32


@inline
def _permuted(x: int, seed: int) -> int:
    """Each bit is flipped by a hash of the bits below it (Laine and Karras 2011)."""
    x += seed
    x ^= x * 0x6C50B47C
    x ^= x * 0xB82F1E52
    x ^= x * 0xC7AFE638
    x ^= x * 0x8D22F6E6
    return x & _BITS


@inline
def _reversed(x: int) -> int:
    x = (x >> 1 & 0x55555555) | (x & 0x55555555) << 1
    x = (x >> 2 & 0x33333333) | (x & 0x33333333) << 2
    x = (x >> 4 & 0x0F0F0F0F) | (x & 0x0F0F0F0F) << 4
    x = (x >> 8 & 0x00FF00FF) | (x & 0x00FF00FF) << 8
    return (x >> 16 & 0xFFFF) | (x & 0xFFFF) << 16
