import json
import tomllib
from importlib.resources import files

import numpy as np
import pytest
from geomdl import exchange

from veduta.nurbs.read import read_cad
from veduta.nurbs.tessellation import tessellate
from veduta.scenes import car, car_form


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("car")
    car.write_models(folder)
    return folder


def y_up(points):
    return np.asarray(points)[:, [0, 2, 1]] * (1, 1, -1)


def test_the_scene_shows_every_part_in_a_material_of_its_own_list(folder):
    scene = tomllib.loads((files("veduta.scenes") / "car.toml").read_text())
    parts = [each for each in scene["nodes"].values() if "model" in each]
    assert {each["model"] for each in parts} == {each.name for each in folder.glob("*.json")} | {"car-floor.ply"}
    assert {each["material"] for each in parts} == scene["materials"].keys()


def test_geomdl_reads_a_panel_and_finds_it_on_the_form(folder):
    (bonnet,) = exchange.import_json(str(folder / "car-bonnet.json"))
    assert len(bonnet.trims) == 1
    points = bonnet.evaluate_list(np.random.default_rng(0).uniform(0.1, 0.9, (40, 2)).tolist())
    assert np.abs(car_form.field(y_up(points))).max() < 2e-4


def test_the_body_is_trimmed_patches_that_sew_together(folder):
    patches = json.loads((folder / "car-body.json").read_text())["shape"]["data"]
    assert [each["trims"]["count"] - 1 for each in patches] == [4, 6, 1]
    report = read_cad(folder / "car-body.json").shapes[0].report
    assert (report["failed_faces"], report["gaps_closed"]) == (0, 2)
    assert report["largest_gap"] < 1e-3


@pytest.mark.parametrize("part", ["lining", "dashboard", "fascia", "carpet", "trim", "steering-wheel"])
def test_the_cabin_does_not_show_through_the_skin(folder, part):
    mesh = tessellate(read_cad(folder / f"car-{part}.json").shapes[0], 0.002, 60).mesh
    assert car_form.field(y_up(mesh.vertices)).max() < -0.004
