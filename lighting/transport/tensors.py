"""Tucker decompositions (De Lathauwer et al. 2000) of a space of BRDFs, and of a cluster's transfer tensors."""

from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array
from veduta.lighting.transport.pca import principal


class Tucker(NamedTuple):
    """A space of tables, views x lights. The factors' columns are orthonormal."""

    core: Array  # kinds x view factors x light factors
    views: Array
    lights: Array

    def project(self, table: Array) -> Array:
        """views x light factors: the member of the space that is nearest to a table."""
        slices = self.core.reshape(len(self.core), -1)
        shares = np.linalg.lstsq(slices.T, (self.views.T @ table @ self.lights).ravel())[0]
        return self.views @ np.tensordot(shares, self.core, 1)


def leading(rows: Array, count: int) -> Array:
    """D x count: the directions that hold most of the rows, ... x D."""
    rows = rows.reshape(-1, rows.shape[-1])
    return np.linalg.eigh((rows.T @ rows).astype(np.float64)).eigenvectors[:, : -count - 1 : -1].astype(np.float32)


def tucker(tables: Array, kinds: int, views: int, lights: int) -> Tucker:
    """The first light factor is even, so that no energy is lost."""
    even = np.full((tables.shape[2], 1), tables.shape[2] ** -0.5, np.float32)
    light_factors = np.c_[even, leading(tables - tables.mean(axis=2, keepdims=True), lights - 1)]
    reduced = tables @ light_factors
    view_factors = leading(reduced.swapaxes(1, 2), views)
    reduced = view_factors.T @ reduced
    return Tucker(np.tensordot(leading(reduced.T, kinds).T, reduced, 1), view_factors, light_factors)


def compressed(tensors: Array, components: int, lights: int) -> tuple[Array, Array, Array]:
    """Of N x terms x L, along the points and the lights alone (Sun et al. 2007).

    Returns weights, N x components; the core, terms x components x lights; and the light factors, L x lights.
    """
    weights, core = principal(tensors.reshape(len(tensors), -1), components)
    core = core.reshape(components, *tensors.shape[1:]).swapaxes(0, 1)
    factors = leading(core, lights)
    return weights, core @ factors, factors
