"""The slips that people make in a scene, and what to tell them."""

from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from veduta.core.checked import SettingError
from veduta.core.errors import FileError, suggestion
from veduta.materials.standard import model_of

# What other programs call a setting. The nearest spelling would mislead: "position" is nearest to "rotation".
_OUR_WORDS = {
    **dict.fromkeys(("position", "location"), ("translation", "eye", "point", "position")),
    **dict.fromkeys(("file", "path", "mesh"), ("model", "image", "profile", "file")),
    "look_at": ("target",),
    "target": ("direction",),
    "color": ("material",),
    "hidden": ("visible",),
    "metalness": ("metallic",),
    "alpha": ("opacity",),
    "duration": ("seconds",),
}
_NOT_MODELS = {
    ".toml": "a scene file, not a model; open it beside the other files",
    **dict.fromkeys((".vbtf", ".btf"), 'a BTF, not a model; make it the "file" of a material of type "btf"'),
    ".bsdf": 'a BRDF, not a model; make it the "file" of a material of type "measured"',
    **dict.fromkeys((".hdr", ".exr"), "a picture, not a model; to light a scene with it, set environment.image"),
    **dict.fromkeys((".ies", ".ldt"), 'a lamp\'s profile, not a model; make it the "profile" of a point light'),
}
_BRIGHTEST = 2  # a colour of a surface above this was meant to be out of 255


def no_such_setting(key: str, known: Collection[str]) -> SettingError:
    ours = next((each for each in _OUR_WORDS.get(key, ()) if each in known), key)
    return SettingError(key, f"no such setting{suggestion(ours, known)}")


def check_is_model(path: Path) -> None:
    if kind := _NOT_MODELS.get(path.suffix.lower()):
        raise FileError(path, f"is {kind}")


def doubts(section: str, table: Mapping[str, Any], thing: Any) -> Iterator[str]:
    """What is allowed in the table of a material or a light, but cannot be what was meant."""
    if section == "materials":
        if table.get("file") and "type" not in table and not model_of(thing).file_suffixes:
            yield 'file: is not used until the type is "btf" or "measured"'
        if "color" in table and max(thing.color) > _BRIGHTEST:
            yield 'color: gives back more light than it gets; write numbers from 0 to 1, or "#rrggbb"'
    elif section == "lights" and table.get("profile") and thing.type == "directional":
        yield 'profile: is not used until the type is "point" or "spot"'
