import pytest
from hand import Hand
from shapes import cube, save

SCENE = """\
# Two boxes.
[render]
antialias = false

[materials.paint]
color = "#1e64d2"  # blue

[nodes.pair]

[nodes.left]
parent = "pair"
model = "cube.ply"
translation = [-1, 0, 0]
material = "paint"

[nodes.right]
parent = "pair"
model = "cube.ply"
translation = [1, 0, 0]

[cameras.front]
eye = [0, 0, 6]

[variants.green]
"materials.paint.color" = "#00ff00"
"""


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(cube(), tmp_path / "cube.ply")
    (path := tmp_path / "boxes.toml").write_text(SCENE)
    return path


@pytest.fixture
def hand(file, monkeypatch):
    hand = Hand(monkeypatch, file, size=(640, 700), panels=True)
    hand.settle()
    yield hand
    hand.viewer.close()
