"""Tucker decompositions (De Lathauwer et al. 2000) of a space of BRDFs, and of a cluster's transfer tensors."""

from typing import NamedTuple

import numpy as np

from veduta.core.arrays import FloatArray, FloatTable
from veduta.lighting.transport.pca import principal


class Tucker(NamedTuple):
    """A space of tables, views x lights. The factors' columns are orthonormal."""

    core: FloatArray  # kinds x view factors x light factors
    views: FloatTable  # views x view factors
    lights: FloatTable  # lights x light factors

    def project(self, table: FloatTable) -> FloatTable:
        """views x light factors: the member of the space that is nearest to a table."""
        slices = self.core.reshape(len(self.core), -1)
        shares = np.linalg.lstsq(slices.T, (self.views.T @ table @ self.lights).ravel())[0]
        return self.views @ np.tensordot(shares, self.core, 1)


def leading(rows: FloatArray, count: int) -> FloatTable:
    """The `count` leading principal directions, D x count, of rows that are ... x D."""
    rows = rows.reshape(-1, rows.shape[-1])
    return np.linalg.eigh((rows.T @ rows).astype(np.float64)).eigenvectors[:, : -count - 1 : -1].astype(np.float32)


def tucker(tables: FloatArray, kinds: int, views: int, lights: int) -> Tucker:
    """Decompose tables, N x views x lights, to these ranks. The first light factor is even, so no energy is lost."""
    even = np.full((tables.shape[2], 1), tables.shape[2] ** -0.5, np.float32)
    light_factors = np.c_[even, leading(tables - tables.mean(axis=2, keepdims=True), lights - 1)]
    reduced = tables @ light_factors
    view_factors = leading(reduced.swapaxes(1, 2), views)
    reduced = view_factors.T @ reduced
    return Tucker(np.tensordot(leading(reduced.T, kinds).T, reduced, 1), view_factors, light_factors)


def compressed(tensors: FloatArray, components: int, lights: int) -> tuple[FloatTable, FloatArray, FloatTable]:
    """Decompose tensors, N x terms x L, along the points and the lights alone (Sun et al. 2007).

    Returns weights, N x components; the core, terms x components x lights; and the light factors, L x lights.
    """
    weights, core = principal(tensors.reshape(len(tensors), -1), components)
    core = core.reshape(components, *tensors.shape[1:]).swapaxes(0, 1)
    factors = leading(core, lights)
    return weights, core @ factors, factors
