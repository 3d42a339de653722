"""The frame round the methods: the cache, staleness, resuming, workers, the background and the command."""

import pickle
import time
from concurrent.futures import Executor, Future
from threading import Event, current_thread

import numpy as np
import pytest
from shapes import cube, lump, save

import veduta
from veduta.baking.bakery import bake_requests
from veduta.baking.job import Job
from veduta.cli.main import run
from veduta.core.cache import cache_folder
from veduta.core.progress import listening
from veduta.render.renderer import pipeline_of


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("VEDUTA_CACHE", str(tmp_path / "cache"))


class Elsewhere(Executor):
    """Sends each task and its result through pickle, as a cluster does."""

    count = 0

    def submit(self, task, *arguments):
        self.count += 1
        task, arguments = pickle.loads(pickle.dumps((task, arguments)))
        future = Future()
        future.set_result(pickle.loads(pickle.dumps(task(*arguments))))
        return future


def same(first, second):
    return all(np.array_equal(values, second.arrays[name]) for name, values in first.arrays.items())


@pytest.mark.parametrize("method", ["sh", "wavelet", "light-field"])
def test_a_stopped_bake_resumes_and_any_workers_give_the_same_bytes(method, stage):
    (request,), whole, resumed = (
        bake_requests(stage(method, veduta.Material(roughness=0.7), points=100)),
        Elsewhere(),
        Elsewhere(),
    )

    def stop(task):
        if task.title.startswith("Baking") and task.done == 3 and not task.finished:
            raise KeyboardInterrupt

    with listening(stop), pytest.raises(KeyboardInterrupt):
        request.make()
    assert request.find() is None
    assert same(request.make(resumed), request.make(whole, force=True))
    assert 0 < resumed.count <= whole.count - 3
    assert {each.suffix for each in (cache_folder() / "bakes").iterdir()} == {".vbake"}


@pytest.mark.parametrize(
    ("method", "key", "value", "cause"),
    [
        ("sh", "nodes.block.translation", (0.2, 0.3, 0), "the geometry"),
        ("sh", "materials.block.color", (0, 0, 1), "a material"),
        ("light-field", "environment.rotation", 40, "the light"),
    ],
)
def test_a_stale_bake_says_why_and_is_not_used(method, key, value, cause, stage, small):
    scene = stage(method, points=100)
    before = small.render(scene).linear
    assert not scene.warnings
    scene.set(key, value)
    assert not np.allclose(small.render(scene).linear, before, atol=0.02)
    assert scene.warnings == [f"the {method} bake of stage is stale, since {cause} changed; baking it again"]


def test_editing_a_models_file_makes_its_bake_stale(tmp_path):
    for mesh in (cube(), lump(1)):
        save(mesh, tmp_path / "part.ply")
        scene = veduta.Scene()
        scene.render.bake_points = 100
        scene.add(tmp_path / "part.ply", transport="sh")
        assert not veduta.bake(scene)[0].was_cached
    assert scene.warnings == ["the sh bake of part is stale, since the geometry changed; baking it again"]


def test_moving_frames_go_on_without_a_bake_until_it_is_there(stage, small):
    scene = stage("none", points=100)
    plain = small.render(scene, wait=False).linear
    scene.nodes["stage"].transport = "sh"
    may_bake, own = Event(), current_thread()
    with listening(lambda task: task.title != "Placing sample points" or current_thread() is own or may_bake.wait(300)):
        assert np.array_equal(small.render(scene, wait=False).linear, plain)
        assert "is being made" in scene.warnings[0]
        may_bake.set()
    while pipeline_of(small).is_baking:
        time.sleep(0.02)
    assert small.render(scene, wait=False).linear.mean() != pytest.approx(plain.mean(), rel=1e-3)
    assert veduta.bake(scene)[0].was_cached


def test_closing_a_renderer_stops_its_bake_and_does_not_wait_for_it(stage):
    scene, is_held, may_go_on, bakers = stage("sh", points=100), Event(), Event(), []

    def hold(task):
        if task.title == "Placing sample points" and not is_held.is_set():
            bakers.append(current_thread())
            is_held.set()
            may_go_on.wait(300)

    with listening(hold):
        with veduta.Renderer(size=(32, 24)) as renderer:
            renderer.render(scene, wait=False)
            assert is_held.wait(300)
        assert bakers[0].is_alive()
        may_go_on.set()
        bakers[0].join()
    assert not list((cache_folder() / "bakes").iterdir())
    assert not veduta.bake(scene)[0].was_cached


def test_a_light_field_takes_a_new_material_without_tracing_and_says_so(stage, small):
    scene, titles = stage("light-field"), set()
    veduta.bake(scene)
    scene.materials["block"] = veduta.Material(color=(0.9, 0.4, 0.3), metallic=1, roughness=0.5)
    with listening(lambda task: titles.add(task.title)):
        swapped = small.render(scene).linear
    assert not any("light field" in each for each in titles)
    assert len(scene.warnings) == 1 and "bounces are those of the old" in scene.warnings[0]
    scene.warnings.clear()
    veduta.bake(scene, force=True)
    assert 0 < abs(small.render(scene).linear - swapped).mean() < 0.03 * swapped.mean()
    assert not scene.warnings


def test_a_damaged_bake_is_made_again(stage):
    scene = stage("sh", points=100)
    veduta.bake(scene)
    (path,) = (cache_folder() / "bakes").iterdir()
    data = bytearray(path.read_bytes())
    data[100] ^= 1
    path.write_bytes(data)
    assert [veduta.bake(scene)[0].was_cached for _ in range(2)] == [False, True]


def test_the_command_bakes_once_and_says_when_there_is_nothing_to_bake(tmp_path, capsys):
    path = tmp_path / "scene.toml"
    save(cube(), tmp_path / "cube.ply")
    path.write_text('format = 1\n[render]\nbake_points = 100\n[nodes.box]\nmodel = "cube.ply"\n')
    assert run(["bake", str(path)]) == 1
    assert "--set nodes.box.transport=sh" in capsys.readouterr().err
    for outcome in ("baked in", "from the cache"):
        assert run(["bake", str(path), "--set", "nodes.box.transport=sh"]) == 0
        assert outcome in capsys.readouterr().out
    assert run(["bake", str(path), "--set", "nodes.box.transport=wavelets"]) == 1
    assert '"wavelet"' in capsys.readouterr().err


def test_wide_surroundings_leave_the_baked_nodes_their_points(stage):
    scene = stage("sh", points=300)
    scene.add(cube(), scale=(2000, 1, 2000), translation=(0, -0.6, 0))
    (request,) = bake_requests(scene)
    patches = Job(request.bake_input, cache_folder(), None, Event(), bounces=True).lookup()["patches"]
    assert len(patches) > 200


def test_a_moving_frame_keeps_its_baked_light_while_others_are_drawn(stage, small):
    scene = stage("sh")
    scene.render.antialias = scene.render.shadows = False
    still = small.render(scene)
    color, linear, moving = still.color, still.linear, small.render(scene, wait=False)
    small.render(scene, veduta.Camera(eye=(0, 5, 1)), wait=False)
    assert np.array_equal(moving.linear, linear) and abs(moving.color - color.astype(int)).max() <= 1
