"""Specimens whose subject is an entry of the cache, which drawing the scene puts there."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from random import Random

from fuzz_mutations import in_bytes, mutate

_NODES = {"cached_bake": ("bakes", 'transport = "sh"'), "cached_billboards": ("billboards", 'lod = "billboards"')}


def _scene(setting: str, folder: Path) -> list[Path]:
    from tests.robustness.specimens import in_scene

    return [in_scene(folder / "house.off", f"{setting}\n[render]\nbake_points = 100")[0]]


CACHED: dict[str, Callable[[Path], list[Path]]] = {name: partial(_scene, each[1]) for name, each in _NODES.items()}


def damage_entry(random: Random, name: str, cache: Path) -> None:
    """A bake is not sealed again: it never leaves the cache, and its checksums are its only check."""
    folder = cache / _NODES[name][0]
    entry = random.choice(sorted(each for each in folder.iterdir() if each.is_file() and each.stat().st_size))
    entry.write_bytes(in_bytes(random, entry.read_bytes()) if folder.name == "bakes" else mutate(random, entry))
