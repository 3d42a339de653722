"""The seam of material models: nothing else knows the types, and a new model is one Python file and one WGSL file."""

import ast
import pickle
from copy import copy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from minnaert import Minnaert
from shapes import FRONT, save, scene_of, sphere, square

import veduta
from veduta.core.errors import InputError
from veduta.gpu.shaders import shader_source
from veduta.importers.formats import read_model
from veduta.materials import brdf
from veduta.materials.models.registry import BUILT_IN, all_models
from veduta.materials.standard import register_model, unregister_model
from veduta.reference.tracing import render_reference
from veduta.render.materials.model_table import MOST_EMITTING, model_flag
from veduta.scene.exporting import export
from veduta.scene.schema import table_schema
from veduta.scene.snapshot import snapshot_of
from veduta.tracing import direct, paths, surfaces
from veduta.tracing.geometry import flatten
from veduta.tracing.world import World

ROOT = Path(__file__).parents[2]
FAR = veduta.Camera(eye=(0, 0, 4), projection="orthographic")
ORANGE = (0.8, 0.4, 0.1)


@pytest.fixture
def minnaert():
    """Makes materials of the new model, which is registered for the test."""
    register_model(model := Minnaert())
    yield lambda **settings: veduta.Material(**{"type": "minnaert", "color": ORANGE, **settings})
    unregister_model(model)


def uses_of_a_material_type(code):
    """Lines that read `.type` of something named like a material, or set any `.type` against a built-in's name."""

    def is_type(node):
        return isinstance(node, ast.Attribute) and node.attr == "type" and isinstance(node.ctx, ast.Load)

    for node in ast.walk(ast.parse(code)):
        if is_type(node) and "material" in ast.unparse(node.value).lower():
            yield node.lineno
        elif isinstance(node, ast.Compare | ast.Match | ast.Subscript):
            parts = list(ast.walk(node))
            asks = any(is_type(each) or getattr(each, "attr", "") in ("name", "model") for each in parts)
            if asks and any(isinstance(each, ast.Constant) and each.value in BUILT_IN for each in parts):
                yield node.lineno


@pytest.mark.parametrize(
    "code", ['each.type == "btf"', 'x.type in ("diffuse", "mirror")', "TABLE.get(material.type)", 'model.name != "btf"']
)
def test_the_guard_sees_a_branch_on_the_type(code):
    assert list(uses_of_a_material_type(code))
    assert not list(uses_of_a_material_type('light.type == "spot"'))


def test_only_the_material_itself_reads_its_type():
    files = [path for folder in ("engine", "materials", "lighting", "lod") for path in (ROOT / folder).rglob("*.py")]
    found = {path.relative_to(ROOT).as_posix() for path in files if any(uses_of_a_material_type(path.read_bytes()))}
    assert found == {"materials/standard.py"}


def test_a_shader_holds_only_the_models_that_the_scene_uses(minnaert):
    flags = {model.name: model_flag(model) for model in all_models()}
    code = shader_source("shade", ["OTHER_MODELS", flags["minnaert"], flags["blinn-phong"]])
    assert "fn minnaert_brdf" in code and "fn blinn_phong_brdf" in code
    assert "cook_torrance" not in code and "measured_brdf" not in code
    assert "ModelRecord" not in shader_source("shade")


def test_its_setting_is_checked_copied_and_listed_like_any_other(minnaert):
    material = minnaert(darkening=2)
    assert replace(material, name="other").darkening == copy(material).darkening == material.settings()["darkening"]
    assert minnaert().darkening == 0.5 and "darkening" not in veduta.Material().settings()
    with pytest.raises(InputError, match="darkening: expected a number from 0 to 4, not 5"):
        material.darkening = 5
    keys = table_schema(veduta.Material)["properties"]
    assert "minnaert" in keys["type"]["enum"] and keys["darkening"]["maximum"] == 4


def test_a_model_that_is_not_registered_leaves_no_trace():
    register_model(model := Minnaert())
    unregister_model(model)
    with pytest.raises(InputError, match="type: cannot be 'minnaert'"):
        veduta.Material(type="minnaert")
    with pytest.raises(InputError, match="darkening: no such setting"):
        veduta.Material().darkening = 1


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        ({"name": "mirror"}, 'there is already a material model "mirror"'),
        ({"own_settings": {"roughness": Minnaert.own_settings["darkening"]}}, 'cannot add the setting "roughness"'),
        ({"shader": Path("absent.wgsl")}, r"absent\.wgsl: .* needs this file"),
    ],
)
def test_a_faulty_model_is_refused(members, cause):
    with pytest.raises(InputError, match=cause):
        register_model(type("Faulty", (Minnaert,), members)())
    assert [model.name for model in all_models()] == list(BUILT_IN) and not hasattr(veduta.Material, "darkening")


def test_the_kernels_call_its_own_functions(minnaert):
    material, view = minnaert(darkening=2), (0.6, 0, 0.8)
    lights = brdf.sample(material, view, np.random.default_rng(0).random((20_000, 2)))
    values, densities = brdf.evaluate(material, view, lights)
    assert lights[:, 2].mean() == pytest.approx(4 / 5, abs=0.005)  # the mean cosine of a cos³ lobe
    assert np.allclose(values / densities[:, None], np.multiply(ORANGE, 0.8**2))


def test_it_compiles_no_kernel_of_the_path_tracer_again(minnaert):
    def compiled_for(material):
        render_reference(scene_of(square(), material=material), FRONT, size=(2, 2), samples=1)
        return [each.signatures for each in (paths.go_on, direct.towards_sky, surfaces.describe)]

    built_in = compiled_for(veduta.Material())
    assert all(built_in) and compiled_for(minnaert()) == built_in


@pytest.mark.parametrize(
    "lamp",
    [
        None,
        {"direction": (-1, -1, -2), "intensity": 3},
        {"type": "point", "position": (1, 1, 4), "intensity": 30},
        {"type": "area", "position": (0, 0, 9), "direction": (0, 0, -1), "size": (60, 60), "intensity": 1},
    ],
    ids=["environment", "sun", "point", "area"],
)
def test_it_shows_in_real_time_as_in_the_reference(minnaert, lamp):
    scene, material = veduta.Scene(), minnaert(darkening=0)
    scene.add(sphere(), material=material)
    scene.environment.color, scene.render.shadows = (0, 0, 0) if lamp else (1, 2, 3), False
    scene.render.ambient_occlusion = False
    if lamp:
        scene.lights["lamp"] = veduta.Light(**lamp)
    with veduta.Renderer((48, 48)) as renderer:
        matt = renderer.render(scene, FAR).linear.copy()
        material.darkening = 1.5
        frame = renderer.render(scene, FAR)
        inside, shown = frame.normal[..., 2] > 0.5, frame.linear
    traced = render_reference(scene, FAR, size=(48, 48), samples=64).linear
    error, effect = (np.abs(each - traced)[inside].mean() / traced[inside].mean() for each in (shown, matt))
    assert inside.sum() > 300 and error < (0.08 if lamp and "size" in lamp else 0.02) and effect > 0.2


@pytest.mark.parametrize("settings", [{}, {"opacity": 0.5}, {"color_texture": np.full((2, 2, 3), 255, np.uint8)}])
def test_each_of_many_materials_reads_its_own_setting(renderer, minnaert, settings):
    """More than six bits can number. Every third one also emits, and other models are in the scene."""
    scene, darkenings = veduta.Scene(), np.linspace(0, 4, 150)
    for i, darkening in enumerate(darkenings):
        material = minnaert(color=(1, 1, 1), darkening=darkening, emissive=(0, 0, i % 3 == 0), **settings)
        scene.add(square(), material=material, scale=0.04, translation=(0.1 * (i % 15 - 7), 0.1 * (5 - i // 15), 0))
    scene.add(square(), material=veduta.Material(type="blinn-phong"), translation=(9, 0, 0))
    scene.environment.color, scene.render.shadows = (0, 0, 0), False
    scene.lights["sun"] = veduta.Light(direction=(0, 0, -1), intensity=2 * np.pi)
    linear = renderer.render(scene, replace(FAR, height=1.2)).linear[10:110:10, 10:160:10].reshape(-1, 3)
    linear = linear / settings.get("opacity", 1)
    assert np.allclose(linear[:, 0], darkenings + 2, rtol=0.008)
    assert np.allclose(linear[:, 2] - linear[:, 0], np.arange(150) % 3 == 0, atol=0.03)


def test_too_many_emitting_records_are_refused_until_some_go(renderer, minnaert):
    scene = veduta.Scene()
    materials = [minnaert(darkening=i / 20, emissive=(1, 1, 1)) for i in range(MOST_EMITTING + 1)]
    for material in materials:
        scene.add(square(), material=material)
    with pytest.raises(InputError, match="the limit for emissive materials is 64"):
        renderer.render(scene, FRONT)
    materials[0].emissive = (0, 0, 0)
    assert np.isfinite(renderer.render(scene, FRONT).depth[60, 80])


def test_it_goes_through_a_scene_file_and_an_export(tmp_path, minnaert):
    save(square(), tmp_path / "square.ply")
    text = '[materials.moon]\ntype = "minnaert"\ndarkening = 2\n[nodes.it]\nmodel = "square.ply"\nmaterial = "moon"\n'
    (tmp_path / "first.toml").write_text(text)
    scene = veduta.load(tmp_path / "first.toml")
    scene.set("materials.moon.darkening", 3)
    scene.materials["moon"].color = ORANGE
    scene.save(tmp_path / "second.toml")
    assert veduta.load(tmp_path / "second.toml").materials["moon"].darkening == 3
    export(scene, tmp_path / "out.glb")
    (exported,) = read_model(tmp_path / "out.glb").materials
    assert exported.type == "standard" and exported.color == pytest.approx(ORANGE)


@pytest.mark.parametrize("method", ["sh", "gaussian", "tensor"])
def test_a_bake_lights_it_as_the_open_sky_does(renderer, minnaert, method):
    scene = scene_of(sphere(), material=minnaert(darkening=1.5))
    scene.environment.color, scene.render.bake_points, scene.render.ambient_occlusion = (1, 2, 3), 100, False
    plain = renderer.render(scene, FAR).linear.copy()
    scene.nodes["it"].transport = method
    assert [each.method for each in veduta.bake(scene)] == [method]
    assert np.abs(renderer.render(scene, FAR).linear - plain).mean() < 0.01 * plain.mean()


def test_a_world_finds_the_functions_anew_when_it_is_unpickled(minnaert):
    snapshot = snapshot_of(scene_of(square(), material=minnaert()))
    world = World(surfaces.make_surfaces(flatten(snapshot, np.ones(3), np.zeros(3), 100)[0], snapshot.materials))
    addresses = world.surfaces.tables.addresses.copy()
    world.surfaces.tables.addresses[:] = 0  # as useless as another process's would be
    assert addresses.any() and np.array_equal(pickle.loads(pickle.dumps(world)).surfaces.tables.addresses, addresses)
