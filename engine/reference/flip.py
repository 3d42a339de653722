"""FLIP: how much two pictures differ to a person who flips between them.

Andersson, Nilsson, Akenine-Möller, Oskarsson, Åström and Fairchild, "FLIP: A Difference Evaluator for Alternating
Images", 2020. This is the low dynamic range metric, with the paper's constants and viewing conditions.
"""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from veduta.core.color import srgb_to_linear

Colors = Annotated[NDArray[np.floating], "H x W x 3, or any shape that ends in 3"]
Plane = Annotated[NDArray[np.floating], "H x W"]
Weights = Annotated[NDArray[np.floating], "a one-dimensional filter of odd length"]

PIXELS_PER_DEGREE = 3840 * np.pi / 180  # a 4K monitor 0.7 m wide, seen from 0.7 m

_RGB_TO_XYZ = np.array(
    [[0.4123866, 0.3575915, 0.1804505], [0.2126368, 0.7151830, 0.0721802], [0.0193306, 0.1191972, 0.9503726]]
)
_RGB_TO_RELATIVE_XYZ = _RGB_TO_XYZ / _RGB_TO_XYZ.sum(axis=1, keepdims=True)  # in which white is (1, 1, 1)
_OPPONENTS = np.array([[0, 116, 0], [500, -500, 0], [0, 200, -200]])  # YyCxCz from that, and L*a*b* from its cube root

# The contrast sensitivity of the achromatic, red-green and blue-yellow channels: sums of Gaussians, each as (a, b).
_SENSITIVITY = ([(1.0, 0.0047)], [(1.0, 0.0053)], [(34.1, 0.04), (13.5, 0.025)])
_COLOR_EXPONENT, _FEATURE_EXPONENT = 0.7, 0.5
_KNEE = (0.4, 0.95)  # this share of the largest colour distance already counts as this much error
_EDGE_WIDTH = 0.082  # degrees, from peak to trough of the eye's edge detector


def flip_map(picture: Colors, reference: Colors) -> Plane:
    """The error of each pixel, from 0 for alike to 1. Both pictures are H x W x 3 sRGB values from 0 to 1."""
    a, b = (srgb_to_linear(np.clip(each, 0, 1)) @ _RGB_TO_RELATIVE_XYZ.T for each in (picture, reference))
    return (_color_error(a, b) ** (1 - _feature_error(a[..., 1], b[..., 1]))).astype(np.float32)


def _color_error(a: Colors, b: Colors) -> Plane:
    """The distance of the colours that the eye resolves, from 0 to 1. The pictures are relative XYZ."""
    green, blue = _hunt_lab(np.eye(3)[1:])
    largest = _hyab(green, blue) ** _COLOR_EXPONENT
    distance = _hyab(_hunt_lab(_resolved_rgb(a)), _hunt_lab(_resolved_rgb(b))) ** _COLOR_EXPONENT
    return np.interp(distance / largest, (0, _KNEE[0], 1), (0, _KNEE[1], 1))


def _resolved_rgb(xyz: Colors) -> Colors:
    """Linear RGB from 0 to 1, after each opponent channel is blurred by the eye's contrast sensitivity."""
    widest = max(b for gaussians in _SENSITIVITY for _, b in gaussians)
    degrees = _offsets(np.sqrt(widest / 2) / np.pi * PIXELS_PER_DEGREE) / PIXELS_PER_DEGREE
    blurred = []
    for channel, gaussians in zip(np.moveaxis(xyz @ _OPPONENTS.T, -1, 0), _SENSITIVITY, strict=True):
        filters = [np.sqrt(a * np.sqrt(np.pi / b)) * np.exp(-((np.pi * degrees) ** 2) / b) for a, b in gaussians]
        total = sum(each.sum() ** 2 for each in filters)
        blurred.append(sum(_filtered(channel, each, each) for each in filters) / total)
    return np.clip(np.stack(blurred, axis=-1) @ np.linalg.inv(_OPPONENTS @ _RGB_TO_RELATIVE_XYZ).T, 0, 1)


def _hunt_lab(rgb: Colors) -> Colors:
    """CIE L*a*b* of linear RGB, with the Hunt effect: dark colours are less colourful."""
    xyz, delta = rgb @ _RGB_TO_RELATIVE_XYZ.T, 6 / 29
    lab = np.where(xyz > delta**3, np.cbrt(xyz), xyz / (3 * delta**2) + 4 / 29) @ _OPPONENTS.T - (16, 0, 0)
    lab[..., 1:] *= lab[..., :1] / 100
    return lab


def _hyab(a: Colors, b: Colors) -> Plane:
    """The HyAB distance of L*a*b* colours, which holds for large differences too."""
    difference = a - b
    return np.abs(difference[..., 0]) + np.hypot(difference[..., 1], difference[..., 2])


def _feature_error(a: Plane, b: Plane) -> Plane:
    """How much the edges or the points of two luminance pictures differ in strength, from 0 to 1."""
    sigma = _EDGE_WIDTH / 2 * PIXELS_PER_DEGREE
    x = _offsets(sigma) / sigma
    gaussian = np.exp(-(x**2) / 2)
    smooth = gaussian / gaussian.sum()

    def difference(derivative: Weights) -> Plane:
        detector = derivative / np.where(derivative > 0, derivative.clip(min=0).sum(), -derivative.clip(max=0).sum())
        first, second = (np.hypot(_filtered(y, detector, smooth), _filtered(y, smooth, detector)) for y in (a, b))
        return np.abs(first - second)

    edges, points = difference(-x * gaussian), difference((x**2 - 1) * gaussian)
    return (np.maximum(edges, points) / np.sqrt(2)) ** _FEATURE_EXPONENT


def _offsets(sigma: float) -> Weights:
    """Whole pixels from the centre of a Gaussian filter, out to three standard deviations."""
    radius = np.ceil(3 * sigma)
    return np.arange(-radius, radius + 1)


def _filtered(plane: Plane, across: Weights, down: Weights) -> Plane:
    """A separable filter, for which the picture's border goes on outwards."""
    from scipy.ndimage import correlate1d

    return correlate1d(correlate1d(plane, across, axis=1, mode="nearest"), down, axis=0, mode="nearest")
