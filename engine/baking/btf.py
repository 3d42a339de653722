"""What a BTF needs to know of the light that reaches a sample. It is factored into two parts.

The broad part of each texel's response is a sum of ten harmonics about the normal, and the eigen-BRDFs hold its
coefficients. So a sample keeps the light's coefficients, and a pixel turns them into its own frame, whichever way
the material lies there. The first is the matt light. What the harmonics miss of the mean BRDF is its *sheen*, which
is averaged round the normal and kept for each view, like any glossy lobe. It is not the sheen of
`materials/btf/harmonics.py`, which must be a round lobe, since that is all that a prefiltered environment can light.
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from veduta.core.arrays import Array
from veduta.core.transform import euler_rotation
from veduta.lighting.transport.hemisphere import BIN_ANGLE, BINS, stratified, view_grid
from veduta.materials.btf.compressed import Btf
from veduta.materials.btf.directions import blend_pictures
from veduta.materials.btf.fields import ReflectanceFields, field_values
from veduta.materials.btf.harmonics import harmonics

VIEWS = 8
_TURNS = 12  # round the normal, for the average


class Factors(NamedTuple):
    responses: Array  # (VIEWS² + 9) x BINS: the sheen for each view, then the harmonics over π
    tint: int  # the sheen's colour, as three bytes. Never 0


_known: WeakKeyDictionary[Btf, Factors] = WeakKeyDictionary()


def factors(btf: Btf) -> Factors:
    return _known.get(btf) or _known.setdefault(btf, _factored(btf))


def _factored(btf: Btf) -> Factors:
    lights, mean = stratified(1).reshape(-1, 3).astype(float), _mean_values(btf).reshape(3, -1)
    eyes, lamps = np.repeat(view_grid(VIEWS), BINS, axis=0), np.tile(lights, (VIEWS**2, 1))
    broad, values = harmonics(lights), np.zeros((3, VIEWS**2, BINS))
    for angle in np.arange(_TURNS) * 360 / _TURNS:
        turn = euler_rotation((0, 0, angle))
        pictures, weights = blend_pictures(btf.views, btf.lights, eyes @ turn, lamps @ turn)
        values += (mean[:, pictures] * weights).sum(axis=2).reshape(values.shape) / _TURNS
    missed = (values - values @ broad @ np.linalg.pinv(broad)).reshape(3, -1)
    color = abs(np.linalg.eigh(missed @ missed.T).eigenvectors[:, -1])
    color = np.rint(color / color.max() * 255)
    sheen = (color @ missed * 255 / (color @ color)).reshape(-1, BINS)
    responses = np.concatenate([sheen, broad.T[1:]]) * (BIN_ANGLE / np.pi)
    return Factors(responses.astype(np.float32), int(color @ (1, 1 << 8, 1 << 16)))


def _mean_values(btf: Btf) -> Array:
    """3 x views x lights, over the sample's texels."""
    code = btf.code
    if isinstance(code, ReflectanceFields):
        shares = np.bincount(code.labels, minlength=len(code.parameters)) / len(code.labels)
        ways = btf.lights.vectors[:, None]
        values = np.array([shares @ field_values(each, ways) for each in code.parameters.swapaxes(0, 1)])
    else:
        sums = np.zeros(code.basis.shape[:3:2], np.float32)
        np.add.at(sums, code.labels, np.c_[np.ones(len(code.labels)), code.weights] / len(code.labels))
        values = np.einsum("kj,kijc->ic", sums, code.basis).reshape(len(btf.views), -1, 3)
    return np.moveaxis(values, -1, 0)
