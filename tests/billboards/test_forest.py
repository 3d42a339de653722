import tomllib
from importlib.resources import files

from veduta.scenes import forest


def test_each_kind_of_tree_is_in_the_scene_and_has_enough_triangles():
    nodes = tomllib.loads((files("veduta.scenes") / "forest.toml").read_text())["nodes"].values()
    assert {each["model"] for each in nodes if "instances" in each} == {f"{name}.ply" for name in forest.KINDS}
    assert min(len(forest.tree(kind, 0)[0].triangles) for kind in forest.KINDS.values()) >= 12_000
