"""An edit of a material costs what it touches, and leaves the table as a new one would be."""

import pickle
from copy import copy, deepcopy

import numpy as np
import pytest

from veduta.core.checked import EditTracker, version_of
from veduta.gpu.counters import counters
from veduta.gpu.device import shared_device
from veduta.materials.standard import Material
from veduta.materials.texture import Texture
from veduta.render.materials.records import FACTORS
from veduta.render.materials.table import MaterialTable

RED, BLUE = (Texture(np.full((4, 4, 3), each, np.uint8)) for each in ((255, 0, 0), (0, 0, 255)))
EDITS = {
    "type": ["standard", "diffuse", "mirror", "blinn-phong", "cook-torrance"],
    "color": [(1, 0, 0), (0, 1, 0)],
    "opacity": [1, 1, 0.5],
    "alpha_mode": ["auto", "auto", "mask"],
    "transmission": [0, 0, 0.5],
    "clearcoat": [0, 1],
    "double_sided": [True, False],
    "color_texture": [None, RED, BLUE],
}


def table_of(materials):
    table = MaterialTable(shared_device(), 2**24)
    table.begin(materials)
    return table


def cost(table, materials):
    """Of one frame: the bytes uploaded, and the rises of `version` and of `layout_version`."""
    before = counters.uploaded_bytes, table.version, table.layout_version
    table.begin(materials)
    return tuple(np.subtract((counters.uploaded_bytes, table.version, table.layout_version), before))


def test_each_object_has_its_own_version_which_copies_leave_behind():
    first, second, tracker = Material(), Material(), EditTracker()
    tracker.changes(materials := [first, second, first])
    before = version_of(first), version_of(second), Material.last_edit()
    first.roughness = 1
    assert version_of(first) > before[0] and version_of(second) == before[1] and Material.last_edit() > before[2]
    assert tracker.changes(materials) == [0, 2]
    for other in (copy(first), deepcopy(first), pickle.loads(pickle.dumps(first))):
        assert vars(other) == vars(first) == first.settings()
        other.roughness = 0
    assert tracker.changes(materials) == []


def test_a_tracker_follows_a_list_that_grows_or_is_replaced():
    a, b, c, tracker = Material(), Material(), Material(), EditTracker()
    materials = [a, b]
    assert tracker.changes(materials) == [0, 1]
    materials.append(c)
    assert tracker.changes(materials) == [2]
    materials = [a, c]
    assert tracker.changes(materials) == [1]
    version, b.metallic = tracker.version(materials), 1
    assert tracker.version(materials) == version < tracker.version([a])


def test_only_the_changed_record_is_uploaded():
    table = table_of(materials := [Material(roughness=i / 1000) for i in range(1000)])
    assert cost(table, materials) == cost(table, materials.copy()) == (0, 0, 0)
    Material().color, materials[3].name = (1, 0, 0), "not shown"
    assert cost(table, materials) == (0, 0, 0)
    materials[500].color = (1, 0, 0)
    assert cost(table, materials) == (FACTORS.itemsize, 1, 0)
    materials.append(Material(opacity=0.5))
    assert cost(table, materials) == (FACTORS.itemsize, 1, 0)
    materials[500].double_sided = False
    assert cost(table, materials) == (FACTORS.itemsize, 1, 1)


def test_a_texture_that_arrives_raises_the_version_alone():
    table = table_of([Material(color_texture=RED)])
    before = table.version, table.layout_version
    table.stream(wait=True)
    table.stream(wait=True)
    assert (table.version, table.layout_version) == (before[0] + 1, before[1])


def described(table):
    """What draws learn of each material, whatever the groups' numbers are."""
    table.stream(wait=True)
    groups = [(table.groups[each].flags, each >= table.first_blended) for each in table.group_of]
    arrays = [each.tolist() for each in (table.is_opaque, table.is_plain, table.is_single_sided)]
    factors = table._records[: len(groups)]
    held = [factors[name].tolist() for name in FACTORS.names if name != "record"]
    sharing = (table.group_of[:, None] == table.group_of).tolist()
    return groups, sharing, arrays, held, table.flags, table.coverage, table.is_textured, {*table.textures.views}


@pytest.mark.parametrize("seed", range(3))
def test_any_edits_leave_the_table_as_a_new_one(seed):
    random, materials = np.random.default_rng(seed), [Material() for _ in range(3)]
    table = table_of(materials)
    for _ in range(40):
        arrays = table.group_of, table.is_opaque, table.is_single_sided
        copies, layout = [each.copy() for each in arrays], table.layout_version
        if (chance := random.random()) < 0.15:
            materials.append(copy(materials[0]))
        elif chance < 0.25:
            materials = materials[:0:-1] or materials
        for key in random.choice(list(EDITS), 2):
            setattr(materials[random.integers(len(materials))], key, EDITS[key][random.integers(len(EDITS[key]))])
        table.begin(materials)
        assert described(table) == described(table_of(materials))
        assert all(map(np.array_equal, arrays, copies))  # a worker thread may still read these
        for old, new in zip(arrays, (table.group_of, table.is_opaque, table.is_single_sided), strict=True):
            assert table.layout_version > layout or np.array_equal(old, new[: len(old)])
