import numpy as np
import pytest
from geomdl import NURBS
from hypothesis import given
from hypothesis import strategies as st

from veduta.core.errors import InputError
from veduta.nurbs.queries import normals_at, points_at
from veduta.nurbs.splines import Basis, bezier, curve, homogeneous, pack, select, surface, unpack, with_polylines

from .cad_shapes import HALF_ARCS, RING, RING_WEIGHTS, revolved


def random_basis(random, degree):
    inner = np.repeat(np.sort(random.uniform(0.05, 0.95, 3)), random.integers(1, degree + 1, 3))
    return Basis(degree, np.concatenate([np.zeros(degree + 1), inner, np.ones(degree + 1)]))


@given(st.integers(1, 7), st.integers(1, 7), st.integers(0, 10**6))
def test_points_and_normals_are_geomdls(degree_u, degree_v, seed):
    random = np.random.default_rng(seed)
    u, v = random_basis(random, degree_u), random_basis(random, degree_v)
    net = homogeneous(random.normal(size=(u.size, v.size, 3)), random.uniform(0.3, 3, (u.size, v.size)))
    other = NURBS.Surface()
    other.degree_u, other.degree_v = degree_u, degree_v
    other.set_ctrlpts(net.reshape(-1, 4).tolist(), u.size, v.size)
    other.knotvector_u, other.knotvector_v = u.knots.tolist(), v.knots.tolist()
    uv = np.concatenate([random.uniform(size=(8, 2)), [(0, 0), (1, 1)]])
    jets = np.array([other.derivatives(*each, order=1) for each in uv.tolist()])
    normals = np.cross(jets[:, 1, 0], jets[:, 0, 1])
    table = pack([surface(u, v, net)])
    assert points_at(table, 0, uv) == pytest.approx(jets[:, 0, 0], abs=1e-11)
    assert normals_at(table, 0, uv) == pytest.approx(normals / np.linalg.norm(normals, axis=1)[:, None], abs=1e-8)


def test_the_normal_at_a_pole_is_the_limit():
    table = pack([revolved(HALF_ARCS, RING[[6, 7, 0, 1, 2]], RING_WEIGHTS[:5])])
    assert normals_at(table, 0, np.array([(0.3, 0), (0.8, 1)])) == pytest.approx(
        np.array([(0, 0, -1), (0, 0, 1)]), abs=1e-3
    )


def test_a_periodic_curve_repeats():
    table = pack([curve(Basis(2, np.arange(9.0), True), homogeneous(RING[[0, 2, 4, 6, 0, 2]]))])
    t = np.linspace(2, 6, 11)
    assert points_at(table, 0, t + 8) == pytest.approx(points_at(table, 0, t))


def test_appended_polylines_pass_their_points():
    t, points = np.array([0, 1, 3, 5, 6.0]), np.arange(10.0).reshape(5, 2)
    table, added = with_polylines(pack([curve(bezier(1), homogeneous(RING[:2]))]), np.array([3, 2]), t, points)
    assert points_at(table, np.repeat(added, (3, 2)), t)[:, :2] == pytest.approx(points)
    assert unpack(select(table, added[1:]))[0].u.knots.tolist() == [5, 5, 6, 6]


@pytest.mark.parametrize(
    ("basis", "points", "cause"),
    [
        (bezier(2), homogeneous(RING[:2]), "do not agree"),
        (Basis(1, np.array([0, 1, 0.5, 2])), homogeneous(RING[:2]), "must not decrease"),
        (bezier(1), homogeneous(RING[:2], (1, 0)), "weights"),
        (bezier(1), homogeneous([(0, 0), (np.nan, 0)]), "not finite"),
    ],
)
def test_a_bad_spline_is_refused(basis, points, cause):
    with pytest.raises(InputError, match=cause):
        curve(basis, points).check()
