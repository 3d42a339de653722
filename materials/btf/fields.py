"""Reflectance fields (Meseth, Müller and Klein 2004): for each view, a texel's response to light as three lobes.

    value(l) = l.z * (matt + gloss * sum of |t| * max(t / |t| · l, 0) ** n over the lobes)

The length of a lobe's t is its height. Were it raised to the power too, as in the paper, half floats would overflow.
Two lobes are too few where a texel has a highlight and is also shadowed from one side.
"""

from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array

MATT, GLOSS, LOBES = slice(0, 3), slice(3, 6), slice(6, 18)  # a lobe is t and n
PARAMETERS = 18
SHARPEST = 128.0  # the largest n: measured lights lie too far apart to tell of a narrower lobe


class ReflectanceFields(NamedTuple):
    labels: Array  # of each texel; without clustering, each has its own
    parameters: Array  # clusters x views x PARAMETERS, half floats


def field_values(parameters: Array, lights: Array) -> Array:
    """RGB, for ... x PARAMETERS under ... x 3 directions. The two broadcast."""
    parameters, lights = parameters.astype(np.float32), lights.astype(np.float32)
    shine = np.float32(0)
    for first in range(LOBES.start, LOBES.stop, 4):
        x, y, z, exponent = np.moveaxis(parameters[..., first : first + 4], -1, 0)
        height = np.sqrt(x * x + y * y + z * z)
        along = (x * lights[..., 0] + y * lights[..., 1] + z * lights[..., 2]) / np.maximum(height, 1e-20)
        shine = shine + height * np.exp(np.maximum(exponent * np.log(along.clip(1e-20, 1)), -30))
    return (parameters[..., MATT] + parameters[..., GLOSS] * np.expand_dims(shine, -1)) * lights[..., 2:].clip(0)
