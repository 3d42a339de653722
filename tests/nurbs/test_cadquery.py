"""What CadQuery itself makes and writes. `make test-cadquery` runs this, in an environment that has it."""

import numpy as np
import pytest

import veduta
from veduta.nurbs.read import read_cad
from veduta.nurbs.tessellation import tessellate

from .cad_shapes import is_watertight, volume

cq = pytest.importorskip("cadquery", reason="CadQuery needs an environment of its own: run make test-cadquery")


def bracket():
    return cq.Workplane().box(40, 20, 6).edges("|Z").fillet(3).faces(">Z").workplane().hole(8)


def assembly():
    whole = cq.Assembly(name="stack").add(bracket(), name="lower", color=cq.Color(1, 0, 0))
    return whole.add(bracket(), name="upper", color=cq.Color(0, 0, 1), loc=cq.Location((0, 0, 50)))


@pytest.mark.parametrize(
    ("make", "millimetres"),
    [
        (bracket, (40, 6, 20)),
        (lambda: bracket().val(), (40, 6, 20)),
        (lambda: cq.Workplane().pushPoints([(0, 0), (30, 0)]).box(2, 4, 8, combine=False), (32, 8, 4)),
        (assembly, (40, 56, 20)),
    ],
    ids=["workplane", "solid", "several solids", "assembly"],
)
def test_a_shape_is_added_whole_in_millimetres_with_z_up(make, millimetres):
    assert 1000 * np.ptp(veduta.Scene().add(make()).bounds, axis=0) == pytest.approx(millimetres, abs=0.02)


def test_its_step_file_keeps_names_colours_and_volume(tmp_path):
    assembly().export(str(tmp_path / "stack.step"))
    model = read_cad(tmp_path / "stack.step")
    assert {"lower", "upper"} <= {part.name for part in model.parts}
    assert {(1, 0, 0, 1), (0, 0, 1, 1)} <= set(model.colors)
    mesh = tessellate(model.shapes[0], 1e-3).mesh
    assert is_watertight(mesh) and volume(mesh) == pytest.approx(bracket().val().Volume(), rel=1e-3)
