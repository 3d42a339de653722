"""Words and numbers in text, for kernels. The text is an array of bytes, as `core.text.to_utf8` leaves them."""

import math
from fractions import Fraction

import numpy as np

from veduta.core.arrays import Array, Bytes, Floats, Integers
from veduta.core.errors import FileError
from veduta.core.kernel import inline, inner, kernel
from veduta.core.text import line_number, printable
from veduta.importers.reading import Reading

NEWLINE, SPACE, HASH, PLUS, COMMA, MINUS, POINT, SLASH, ZERO, BACKSLASH = b"\n #+,-./0\\"
_E, _D = b"ed"
_LOWER_CASE = 0x20  # the bit that capitals lack

# Each power of ten as the sum of two doubles, as far out as `_halves` stays finite.
_MAX_POWER = 290
_EXACT = [Fraction(10) ** power for power in range(-_MAX_POWER, _MAX_POWER + 1)]
_POWERS = np.array([(float(exact), float(exact - Fraction(float(exact)))) for exact in _EXACT])


def word_code(word: bytes) -> int:
    """The number that `read_word` gives for this word. The first seven letters decide it."""
    return int.from_bytes(bytes(letter | _LOWER_CASE for letter in word[:7]), "big")


_NAN, _INF, _INFINITY = (word_code(word) for word in (b"nan", b"inf", b"infinity"))
_NAN_IND, _NAN_SIGNALLING = word_code(b"nan(ind)"), word_code(b"nan(snan)")


def unexpected(reading: Reading, text: bytes, at: int, expected: str) -> FileError:
    """The error for finding something else at this byte."""
    words = text[at : at + 40].partition(b"\n")[0].split()
    ending = "the end of the line" if at < len(text) else "the end of the file"
    found = f'"{printable(words[0].decode(errors="replace"))}"' if words else ending
    return reading.error(f"expected {expected}, not {found}", line_number(text, at))


def read_numbers(reading: Reading, text: bytes, start: int) -> tuple[Floats, Integers]:
    """All the numbers from byte `start` on, and for each line how many come before its end. Comments are skipped."""
    letters = np.frombuffer(text, np.uint8)
    numbers, line_ends = np.empty(_count_words(letters, start)), np.empty(text.count(b"\n", start) + 1, np.int64)
    if (fault := _fill_numbers(letters, start, numbers, line_ends)) >= 0:
        raise unexpected(reading, text, fault, "a number")
    return numbers[: line_ends[-1]], line_ends


@inline
def peek(text: Bytes, at: int) -> int:
    """The byte at `at`. Past the end, every line has ended."""
    return np.int64(text[np.uint64(at)]) if at < len(text) else NEWLINE  # type: ignore[return-value]


@inline
def is_digit(letter: int) -> bool:
    return ZERO <= letter <= ZERO + 9


@inline
def ends_line(text: Bytes, at: int) -> bool:
    """Whether only a comment can follow on this line."""
    return peek(text, at) == NEWLINE or peek(text, at) == HASH


@inner
def skip_blanks(text: Bytes, at: int) -> int:
    """Where the next word starts, or the line ends. A backslash carries a line on into the next."""
    while True:
        letter = peek(text, at)
        if letter <= SPACE and letter != NEWLINE:
            at += 1
        elif letter == BACKSLASH:
            end = at + 1
            while peek(text, end) <= SPACE and peek(text, end) != NEWLINE:
                end += 1
            if peek(text, end) != NEWLINE:
                return at
            at = end + 1
        else:
            return at


@inner
def line_end(text: Bytes, at: int) -> int:
    while peek(text, at) != NEWLINE:
        at += 1
    return at


@inner
def read_word(text: Bytes, at: int) -> tuple[int, int]:
    """The `word_code` of the word at `at`, in any letter case, and where it ends."""
    code, start = 0, at
    while peek(text, at) > SPACE:
        if at - start < 7:
            code = code << 8 | peek(text, at) | _LOWER_CASE
        at += 1
    return code, at


@inner
def read_integer(text: Bytes, at: int) -> tuple[int, int]:
    """A whole number, held at about 2**40 if it is larger, and where it ends: at `at` if there is none."""
    sign = peek(text, at)
    value, first = 0, at + (sign == MINUS or sign == PLUS)  # noqa: SIM109
    end = first
    while is_digit(peek(text, end)):
        value = min(value * 10 + peek(text, end) - ZERO, 2**40)
        end += 1
    return -value if sign == MINUS else value, end if end > first else at


@inner
def read_number(text: Bytes, start: int) -> tuple[float, int]:
    """The number that is the word at `start`, and where it ends: at `start` if the word is no number.

    A decimal comma is as good as a point. Infinities and NaNs, however C libraries spell them, all give NaN.
    """
    sign = peek(text, start)
    first = at = start + (sign == MINUS or sign == PLUS)  # noqa: SIM109
    mantissa = power = digits = 0
    fraction = False
    while True:
        letter = peek(text, at)
        if is_digit(letter):
            digits += 1
            if mantissa < 10**17:
                mantissa, power = mantissa * 10 + letter - ZERO, power - fraction
            else:
                power += not fraction
        elif not fraction and (letter == POINT or (letter == COMMA and is_digit(peek(text, at + 1)))):
            fraction = True
        else:
            break
        at += 1
    if digits == 0 or (letter == HASH and peek(text, at - 1) == POINT):  # as in 1.#QNAN
        word, end = read_word(text, first)
        return math.nan, end if digits or word in (_NAN, _INF, _INFINITY, _NAN_IND, _NAN_SIGNALLING) else start
    if letter | _LOWER_CASE == _E or letter | _LOWER_CASE == _D:
        exponent, end = read_integer(text, at + 1)
        if end > at + 1:
            power, at = power + exponent, end
    letter = peek(text, at)
    if letter > SPACE and letter != HASH and letter != BACKSLASH:
        return math.nan, start
    value = _scaled(mantissa, power)
    return -value if sign == MINUS else value, at


@inner
def _scaled(mantissa: int, power: int) -> float:
    """The double nearest to mantissa × 10^power."""
    high = float(mantissa)
    if mantissa < 2**53 and abs(power) <= 22:  # both factors are exact, so there is one rounding
        exact = _POWERS[_MAX_POWER + abs(power), 0]
        return high * exact if power >= 0 else high / exact
    if abs(power) > _MAX_POWER:
        return math.inf if power > 0 and mantissa else 0.0
    # Multiply to about 100 bits (Dekker's exact product, and the low halves), and round that.
    ten_high, ten_low = _POWERS[_MAX_POWER + power, 0], _POWERS[_MAX_POWER + power, 1]
    (a, b), (c, d) = _halves(high), _halves(ten_high)
    product = high * ten_high
    lost = ((a * c - product) + a * d + b * c) + b * d
    return product + (lost + high * ten_low + (mantissa - int(high)) * ten_high)


@inline
def _halves(value: float) -> tuple[float, float]:
    """Two doubles of 26 bits that add up to `value`, so that products of them are exact."""
    spread = value * (2.0**27 + 1)
    high = spread - (spread - value)
    return high, value - high


@kernel
def _count_words(text: Array, start: int) -> int:
    """No fewer than there are numbers."""
    count = 1
    for at in range(start + 1, len(text)):
        count += (text[np.uint64(at)] > SPACE) & (text[np.uint64(at - 1)] <= SPACE)
    return count


@kernel
def _fill_numbers(text: Array, at: int, numbers: Array, line_ends: Array) -> int:
    """Returns where a word is no number, or -1."""
    count = 0
    for line in range(len(line_ends)):
        while not ends_line(text, at):
            if peek(text, at) <= SPACE:
                at += 1
                continue
            value, end = read_number(text, at)
            if end == at or peek(text, end) == BACKSLASH:
                return at
            numbers[count], count, at = value, count + 1, end
        line_ends[line], at = count, line_end(text, at) + 1
    return -1
