"""A stream of bits in 32-bit words, lowest bit first, with an adaptive code for signed numbers."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros, trailing_zeros

from veduta.core.arrays import Integers
from veduta.core.kernel import inline
from veduta.lod.integers import int64

SPARE_WORDS = 2  # a stream needs this many zero words after its end


class Bits(NamedTuple):
    """A stream that is being written or read, and the state of its adaptive code."""

    words: Integers  # uint32
    cursor: Integers  # one int64: the next bit
    widths: Integers  # int64, for each channel: 16 times the recent bit length of its numbers


@inline
def put(bits: Bits, value: int, width: int) -> None:
    """Write the `width` bits of `value`, at most 33."""
    at = bits.cursor[0]
    shifted = int64(value) << (at & 31)
    bits.words[at >> 5] |= np.uint32(shifted & 0xFFFFFFFF)
    bits.words[(at >> 5) + 1] |= np.uint32((shifted >> 32) & 0xFFFFFFFF)
    bits.cursor[0] = at + width


@inline
def _peek(bits: Bits) -> int:
    """At least the next 33 bits. Past the end they are zero, and the cursor shows the overrun."""
    at = bits.cursor[0]
    word = min(at >> 5, len(bits.words) - SPARE_WORDS)
    return (int64(bits.words[word]) | int64(bits.words[word + 1]) << 32) >> (at & 31)


@inline
def get(bits: Bits, width: int) -> int:
    value = _peek(bits) & ((1 << width) - 1)
    bits.cursor[0] += width
    return value


@inline
def bit_length(value: int) -> int:
    return 64 - leading_zeros(int64(value))


@inline
def _adapt(bits: Bits, channel: int, folded: int) -> None:
    bits.widths[channel] += (16 * bit_length(folded) - bits.widths[channel]) >> 2


@inline
def put_signed(bits: Bits, channel: int, value: int) -> None:
    """Write a number modulo 2³², as an exponential Golomb code whose order follows the channel."""
    wrapped = int64(np.int32(value))
    folded, order = (wrapped << 1) ^ (wrapped >> 63), bits.widths[channel] >> 4
    width = bit_length(folded + (1 << order)) - 1
    prefix, rest = width - order + 1, folded + (1 << order) - (1 << width)
    if prefix + width <= 33:
        put(bits, 1 << prefix - 1 | rest << prefix, prefix + width)
    else:
        put(bits, 1 << prefix - 1, prefix)
        put(bits, rest, width)
    _adapt(bits, channel, folded)


@inline
def get_signed(bits: Bits, channel: int) -> int:
    order = bits.widths[channel] >> 4
    zeros = trailing_zeros(_peek(bits) | 1 << (32 - order))
    bits.cursor[0] += zeros + 1
    folded = (get(bits, order + zeros) + (1 << (order + zeros)) - (1 << order)) & 0xFFFFFFFF
    _adapt(bits, channel, folded)
    return (folded >> 1) ^ -(folded & 1)
