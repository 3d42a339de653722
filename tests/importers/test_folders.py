"""A folder of tiles opens as one model, and nothing in it is passed over in silence."""

import numpy as np
import PIL.Image
import pytest
from shapes import cube, save, scene_of

import veduta
from veduta.core.errors import FileError

COLORS = {"a": (255, 0, 0), "deep/b": (0, 0, 255)}


@pytest.fixture
def tiles(tmp_path):
    """Two textured squares side by side, from x = 0 to 2, whose materials have one name."""
    (folder := tmp_path / "tiles" / "deep").mkdir(parents=True)
    for x, (name, color) in enumerate(COLORS.items()):
        path = folder.parent / name
        PIL.Image.new("RGB", (2, 2), color).save(path.with_suffix(".png"))
        path.with_suffix(".mtl").write_text(f"newmtl atlas\nmap_Kd {path.name}.png\n")
        corners = f"v {x} 0 0\nv {x + 1} 0 0\nv {x + 1} 1 0\nv {x} 1 0\nvt 0 0\n"
        path.with_suffix(".obj").write_text(f"mtllib {path.name}.mtl\n{corners}usemtl atlas\nf 1/1 2/1 3/1 4/1\n")
    return folder.parent


def test_each_tile_keeps_its_place_and_its_texture(tiles, renderer):
    camera = veduta.Camera(eye=(1, 0.5, 3), target=(1, 0.5, 0), projection="orthographic", height=2)
    for _ in ("built", "cached"):
        scene = veduta.load(tiles, set={"render.unlit": True})
        assert renderer.render(scene, camera).color[60, [50, 110], :3].tolist() == list(map(list, COLORS.values()))
        assert [each.name for each in scene.nodes["tiles"].children] == ["a", "b"] and not scene.warnings


def test_a_node_shows_a_folder_in_its_own_unit_and_saves_it(tiles):
    (path := tiles.with_name("site.toml")).write_text('format = 1\n[nodes.site]\nmodel = "tiles"\nunit = "cm"\n')
    summary = veduta.info(veduta.load(path).save(path.with_name("copy.toml")), verify=True)
    assert summary["triangles"] == 4 and np.allclose(summary["bounds"], [(0, 0, 0), (0.02, 0.01, 0)], atol=1e-6)


def test_files_of_different_units_and_axes_stand_as_they_do_alone(tmp_path):
    (folder := tmp_path / "mixed").mkdir()
    tower = veduta.Mesh(cube().vertices * (1, 2, 5) + 7, cube().triangles)
    pair = scene_of(tower)
    pair.add(tower, translation=(9, 0, 0), material=veduta.Material(color=(0, 1, 0)))
    veduta.export(pair, folder / "c.glb")
    veduta.build(save(tower, tmp_path / "d.ply"), folder / "d.veduta", unit="cm", up="x")
    save(tower, folder / "a.stl"), save(tower, folder / "b.ply")
    scene = veduta.load(folder)
    for path in folder.iterdir():
        assert np.allclose(scene.nodes[f"mixed/{path.stem}"].bounds, veduta.load(path).bounds, rtol=1e-9)
    assert scene.triangles == 5 * 12


def test_every_file_that_is_skipped_is_named(tiles):
    veduta.build(tiles / "a.obj", tiles / "a.veduta")
    (tiles / ".git").mkdir()
    for name in ("notes.txt", "deep/broken.ply", "._a.obj", ".git/old.obj"):
        (tiles / name).write_text("nonsense")
    scene = veduta.load(tiles)
    assert scene.triangles == 4 and not any(name in str(scene.warnings) for name in ("a.png", "b.mtl"))
    for name in ("notes.txt", "broken.ply", "._a.obj", ".git", "a.veduta"):
        assert sum(name in each for each in scene.warnings) == 1


def test_a_tile_that_has_changed_is_read_again(tiles):
    veduta.load(tiles)
    (tiles / "deep" / "b.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n")
    assert veduta.load(tiles).triangles == 3


def test_a_folder_that_shows_nothing_is_refused(tmp_path):
    with pytest.raises(FileError, match="holds no model file"):
        veduta.load(tmp_path)
    (tmp_path / "broken.ply").write_text("nonsense")
    with pytest.raises(FileError, match=r"none of its models can be read .*broken\.ply"):
        veduta.load(tmp_path)
    with pytest.raises(FileError, match="is a folder; build each"):
        veduta.build(tmp_path, tmp_path / "a.veduta")


def test_the_working_folder_gives_its_name(tiles, monkeypatch):
    monkeypatch.chdir(tiles)
    scene = veduta.load(".")
    assert len(scene.nodes["tiles"].children) == 2 and not scene.warnings
