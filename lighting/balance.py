"""White balance: showing light of one colour temperature as white."""

from functools import cache

import numpy as np

from veduta.core.arrays import Array, FloatTable

NEUTRAL_KELVIN = 6500.0
KELVIN_RANGE = 2000, 15000

_RGB_TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
_XYZ_TO_CONES = np.array([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]])  # Bradford


@cache
def white_balance(kelvin: float) -> FloatTable:
    """The 3 x 3 matrix on linear RGB that makes a black body of this temperature look like one of 6500 K."""
    to_cones = _XYZ_TO_CONES @ _RGB_TO_XYZ
    gains = (_XYZ_TO_CONES @ _black_body(NEUTRAL_KELVIN)) / (_XYZ_TO_CONES @ _black_body(kelvin))
    return np.linalg.solve(to_cones, gains[:, None] * to_cones)


def _black_body(t: float) -> Array:
    """XYZ at a luminance of 1, by the rational fit of Krystek 1985."""
    u = (0.860117757 + 1.54118254e-4 * t + 1.28641212e-7 * t * t) / (1 + 8.42420235e-4 * t + 7.08145163e-7 * t * t)
    v = (0.317398726 + 4.22806245e-5 * t + 4.20481691e-8 * t * t) / (1 - 2.89741816e-5 * t + 1.61456053e-7 * t * t)
    return np.array([1.5 * u / v, 1, (4 - u - 10 * v) / (2 * v)])
