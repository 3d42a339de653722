"""Colours: linear RGB inside, sRGB at the edges."""

import re

import numpy as np

from veduta.core.arrays import FloatArray, IntegerArray, Vec3
from veduta.core.errors import InputError

LUMINANCE = np.array([0.2126, 0.7152, 0.0722])
_BRIGHTEST = 1e20  # well within a float32


def srgb_to_linear(encoded: FloatArray) -> FloatArray:
    """Decode sRGB values from 0 to 1."""
    return np.where(encoded <= 0.04045, encoded / 12.92, ((np.maximum(encoded, 0) + 0.055) / 1.055) ** 2.4)


def linear_to_srgb(linear: FloatArray) -> FloatArray:
    """Encode linear values as sRGB, on a scale from 0 to 1."""
    return np.where(linear <= 0.0031308, linear * 12.92, 1.055 * np.maximum(linear, 0) ** (1 / 2.4) - 0.055)


BYTE_TO_LINEAR = srgb_to_linear(np.arange(256) / 255).astype(np.float32)


def srgb_bytes(linear: FloatArray) -> IntegerArray:
    """Linear values, clipped to between 0 and 1, as sRGB bytes."""
    return np.rint(255 * linear_to_srgb(np.clip(linear, 0, 1))).astype(np.uint8)


def rgb(value: object) -> Vec3:
    """Linear RGB from a triple of it, or from sRGB `"#rrggbb"`."""
    channels = np.empty(0)
    if isinstance(value, str):
        if re.fullmatch(r"#[0-9a-fA-F]{6}", value):
            channels = srgb_to_linear(np.frombuffer(bytes.fromhex(value[1:]), np.uint8) / 255).astype(float)
    elif isinstance(value, list | tuple | np.ndarray) and all(isinstance(c, int | float | np.number) for c in value):
        channels = np.array(value, float)
    if channels.shape != (3,) or not np.isfinite(channels).all() or (channels < 0).any():
        raise InputError(f'expected a colour, "#rrggbb" or three linear numbers from 0 up, not {value!r}')
    channels = np.minimum(channels, _BRIGHTEST)
    return float(channels[0]), float(channels[1]), float(channels[2])
