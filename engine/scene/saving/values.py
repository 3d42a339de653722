"""Settings as a scene file holds them. What came from no file is written to one, in a folder beside the scene's."""

import itertools
import re
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from veduta.core.arrays import Array, Vec3
from veduta.core.color import rgb, srgb_bytes
from veduta.core.errors import InputError
from veduta.core.files import replacing
from veduta.core.origins import origin, remember
from veduta.materials.image import Image
from veduta.materials.texture import Texture
from veduta.scene.extracting import write_visible
from veduta.scene.graph import ROOT, Content
from veduta.scene.saving.tables import path_from
from veduta.scene.state import SceneState

_DIGITS = 12


def hex_color(color: Vec3) -> str:
    """The nearest "#rrggbb"."""
    return "#" + srgb_bytes(np.array(color)).tobytes().hex()


def is_same(a: Any, b: Any) -> bool:
    """Whether two values of a setting agree, within rounding. Two readings of one file do."""
    if a is b or a is None or b is None:
        return a is b
    if isinstance(a, Texture) and isinstance(b, Texture):
        return all(is_same(getattr(a, each.name), getattr(b, each.name)) for each in fields(a))
    if (path := origin(a)) and (other := origin(b)):
        return path.resolve() == other.resolve()
    if isinstance(a, Image) and isinstance(b, Image):
        return a.size == b.size and bytes(a.read()) == bytes(b.read())
    if isinstance(a, np.ndarray):
        return a.shape == b.shape and np.allclose(a, b, rtol=1e-11, atol=1e-13)
    if isinstance(a, tuple) and isinstance(b, tuple):
        return len(a) == len(b) and all(map(is_same, a, b))
    return abs(a - b) <= 1e-11 * abs(a) + 1e-13 if isinstance(a, float) and isinstance(b, float) else a == b


class Values:
    def __init__(self, scene_file: Path) -> None:
        self._folder, self._beside = scene_file.parent, scene_file.with_name(f"{scene_file.stem}-files")

    def plain(self, label: str, value: Any) -> Any:
        """A setting's value as TOML can hold it. `label` is the setting's dotted key."""
        if value is None or isinstance(value, bool | int | str):
            return value
        if isinstance(value, float):
            return float(f"{value:.{_DIGITS}g}") + 0.0
        if isinstance(value, tuple | list):
            is_color = label.endswith((".color", ".emissive")) and is_same(rgb(hex_color(value)), value)  # type: ignore[arg-type]
            return hex_color(value) if is_color else [self.plain("", each) for each in value]  # type: ignore[arg-type]
        if isinstance(value, Texture):
            own = {each.name: getattr(value, each.name) for each in fields(value)}
            table = {key: self.plain(label, each) for key, each in own.items() if each != getattr(Texture, key, None)}
            return table if len(table) > 1 else table["image"]
        if isinstance(value, Path):
            return path_from(self._folder, value)
        return path_from(self._folder, origin(value) or self._write(label, value))

    def names_the_same(self, a: str | None, b: str | None) -> bool:
        return a == b or bool(a and b and (self._folder / a).resolve() == (self._folder / b).resolve())

    def _write(self, label: str, value: Any) -> Path:
        if isinstance(value, Content):
            write_visible(_scene_of(value), path := self._unused(label, ".glb"), np.eye(4))
        elif isinstance(value, Image):
            encoded, kind = value.portable()
            with replacing(path := self._unused(label, f".{kind}")) as temporary:
                temporary.write_bytes(encoded)
        elif isinstance(value, np.ndarray):
            path = self._write_array(label, value)
        elif hasattr(value, "rearranged"):
            value.save(path := self._unused(label, ".vbtf"))
        else:
            raise InputError(f"{label}: cannot be saved, since its file is not known; set it to the file's path")
        remember(value, path)
        return path

    def _write_array(self, label: str, array: Array) -> Path:
        """Instances, or an environment."""
        is_picture = array.shape[2] == 3
        with replacing(path := self._unused(label, ".pfm" if is_picture else ".npy")) as temporary:
            if is_picture:
                header = f"PF\n{array.shape[1]} {array.shape[0]}\n-1.0\n"
                temporary.write_bytes(header.encode() + array[::-1].astype("<f4").tobytes())
            else:
                np.save(temporary, array)
        return path

    def _unused(self, label: str, suffix: str) -> Path:
        stem = re.sub(r"[^\w-]+", "-", label.partition(".")[2])[:80]
        paths = (self._beside / f"{stem}{f'-{i}' * (i > 1)}{suffix}" for i in itertools.count(1))
        return next(each for each in paths if not each.exists())


def _scene_of(content: Content) -> SceneState:
    scene = SceneState()
    scene.graph.edit(scene.graph.add("group", ROOT), "content", content)
    return scene
