import numpy as np
import pytest
import trimesh

import veduta
from veduta.cli.examples import write_example
from veduta.scenes import factory_buildings as buildings
from veduta.scenes import factory_machines as machines
from veduta.scenes.factory_kit import bolt


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    return veduta.load(write_example("factory", tmp_path_factory.mktemp("factory")))


@pytest.mark.parametrize(
    "make",
    [
        bolt,
        *(getattr(buildings, name) for name in ("hall", "bay", "crane", "tank", "chimney", "tree", "yard")),
        *(getattr(machines, name) for name in ("vessel", "robot", "conveyor", "rack", "pipe_run")),
    ],
)
def test_every_solid_is_closed_and_wound_outward(make):
    for solids in make().solids.values():
        for vertices, triangles in solids:
            starts, ends = triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()
            edges = np.unique(starts * len(vertices) + ends)
            assert np.array_equal(edges, np.sort(ends * len(vertices) + starts))
            assert np.linalg.det(vertices[triangles] - vertices.mean(axis=0)).sum() > 0


def test_it_has_a_billion_triangles_from_few(scene):
    summary = veduta.info(scene)
    assert summary["triangles"] > 1e9
    assert summary["distinct_triangles"] < 400_000
    assert not scene.warnings


def test_the_tour_enters_a_hall_and_touches_nothing(scene):
    tour = scene.paths["tour"]
    eyes = np.array([tour.at(each, scene.cameras).eye for each in np.linspace(0, tour.seconds, 150)])
    low, high = np.minimum(eyes[:-1], eyes[1:]) - 0.1, np.maximum(eyes[:-1], eyes[1:]) + 0.1
    halls = scene.nodes["halls"]
    furniture = [each for each in halls.children if each.model]
    for node, places in [
        (halls, halls.instances),
        *((each, halls.instances[0] @ each.instances) for each in furniture),
    ]:
        corners = trimesh.load_mesh(node.model, process=False).triangles
        for matrix in places:
            placed = corners @ matrix[:3, :3].T + matrix[:3, 3]
            least, most = placed.min(axis=1), placed.max(axis=1)
            for step in np.flatnonzero(((low < most.max(axis=0)) & (high > least.min(axis=0))).all(axis=1)):
                assert not ((low[step] < most) & (high[step] > least)).all(axis=1).any(), (node, eyes[step])
    inside = np.abs(eyes - halls.instances[0, :3, 3]) < (12, buildings.EAVES, 24)
    assert inside[-1].all()
    assert not inside[0].all()
