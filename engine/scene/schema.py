"""The JSON Schema of the scene file, made from the checks of its settings. The viewer makes its fields from it too.

Run as a module, it prints the schema.
"""

import json
import math
import types
import typing
from dataclasses import MISSING, Field, fields
from typing import Any

from veduta.core import checked as checks
from veduta.core.checked import Check, Checked
from veduta.core.color import rgb
from veduta.core.transform import UP_AXES
from veduta.lighting.environment import Environment
from veduta.materials.texture import TEXTURE_CHECKS, as_data_texture, as_texture
from veduta.scene.editing import NAMED
from veduta.scene.graph import MODES
from veduta.scene.node import SETTINGS
from veduta.scene.reading import FORMAT
from veduta.scene.settings import RenderSettings

Schema = dict[str, Any]

KINDS: dict[str, type[Checked]] = {"render": RenderSettings, "environment": Environment} | {
    section: kind for section, (kind, _) in NAMED.items()
}
PATH_KEYS = {"model", "instances", "image"} | {
    each.name for kind in KINDS.values() for each in fields(kind) if each.metadata["is_path"]
}

_TEXT, _NUMBER, _FLAG = {"type": "string"}, {"type": "number"}, {"type": "boolean"}
_QUANTITY = {"type": "string", "pattern": r"^\s*[-+]?[\d.]*([eE][-+]?\d+)?\s*[^\d\s]*\s*$"}


def _list(item: Schema, least: int, most: int | None = None) -> Schema:
    return {"type": "array", "items": item, "minItems": least, "maxItems": most or least}


def _one_or_more(item: Schema, count: int) -> Schema:
    return {"anyOf": [item, _list(item, count)]}


def _table(keys: dict[str, Schema], **more: Any) -> Schema:
    return {"type": "object", "properties": keys, "additionalProperties": False, **more}


def _by_name(item: Schema) -> Schema:
    return {"type": "object", "additionalProperties": item}


def _shared(name: str) -> Schema:
    return {"$ref": f"#/definitions/{name}"}


_SHARED_CHECKS: dict[Check, str] = {
    checks.positive_length: "size",
    checks.position: "position",
    checks.direction: "direction",
    rgb: "color",
    as_texture: "texture",
    as_data_texture: "texture",
}
# Settings whose checks are their own, and take more than their annotations say.
_OTHERS: dict[str, Schema] = {
    "exposure": {"anyOf": [{"const": "auto"}, {**_NUMBER, "exclusiveMinimum": 0}]},
    "cameras": {"type": "array", "items": _TEXT, "minItems": 1},
    "tiling": {"anyOf": [_FLAG, {"type": "integer", "minimum": 2, "maximum": 256}]},
    "reflection_memory": {"anyOf": [_NUMBER, _QUANTITY]},
}


def scene_schema() -> Schema:
    sections = {section: table_schema(kind) for section, kind in KINDS.items()}
    sections |= {section: _by_name(sections[section]) for section in NAMED}
    dotted = {"type": "object", "description": 'Dotted keys, such as "materials.paint.color".'}
    more = {"nodes": _by_name(_node()), "set": dotted, "variants": _by_name(dotted)}
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "Veduta scene file",
        **_table({"format": {"const": FORMAT}, **sections, **more}),
        "definitions": _definitions(),
    }


def table_schema(kind: type[Checked]) -> Schema:
    required = [each.name for each in fields(kind) if each.default is MISSING]
    keys = {each.name: _setting(each) | _default(each) for each in fields(kind)}
    summary = (kind.__doc__ or "").partition("\n\n")[0].replace("`", "")
    return _table(keys, description=" ".join(summary.split()), required=required)


def _setting(setting: Field[Any]) -> Schema:
    if schema := _OTHERS.get(setting.name) or _of_check(setting.metadata["check"]):
        return schema
    if setting.metadata["is_path"]:
        return _shared("path")
    kinds = typing.get_args(setting.type) if isinstance(setting.type, types.UnionType) else (setting.type,)
    known: dict[Any, Schema] = {bool: _FLAG, int: {"type": "integer"}, float: _NUMBER, str: {"const": "auto"}}
    return {"anyOf": [known.get(each, {}) for each in kinds if each is not types.NoneType]}


def _default(setting: Field[Any]) -> Schema:
    value = setting.default
    return {} if value in (MISSING, None) else {"default": list(value) if isinstance(value, tuple) else value}


def _of_check(check: Check) -> Schema | None:
    if check in _SHARED_CHECKS:
        return _shared(_SHARED_CHECKS[check])
    match getattr(check, "rule", None):
        case ("number", low, high, exclusive):
            names = ("exclusiveMinimum", "exclusiveMaximum") if exclusive else ("minimum", "maximum")
            return _NUMBER | {name: each for name, each in zip(names, (low, high), strict=True) if math.isfinite(each)}
        case ("integer", low, high):
            return {"type": "integer", "minimum": low, "maximum": high}
        case ("choice", names):
            return {"enum": list(names)}
        case ("optional", inner):
            return _of_check(inner)
        case ("several", inner, count):
            return _list(_of_check(inner) or {}, count)
        case ("pair", inner):
            return _one_or_more(_of_check(inner) or {}, 2)
    return _FLAG if check is checks.flag else _TEXT if check is checks.text else None


def _node() -> Schema:
    keys = {
        "model": _shared("path"),
        "unit": _shared("size"),
        "up": {
            "enum": sorted({case(way) for axis in UP_AXES for way in _signed(axis) for case in (str.lower, str.upper)})
        },
        "sew_tolerance": _shared("length"),
        "parent": _TEXT,
        "matrix": _list(_list(_NUMBER, 4), 4),
        "translation": _shared("position"),
        "rotation": _list(_NUMBER, 3, 4),
        "scale": _one_or_more(_NUMBER, 3),
        "visible": _FLAG,
        "instances": {"anyOf": [_shared("path"), {"type": "array", "items": {"type": "array"}}]},
        "material": _TEXT,
        "materials": _by_name(_TEXT),
        **{key: {"enum": list(names)} for key, names in MODES.items()},
    }
    return _table(
        {key: keys[key] for key in SETTINGS}, description="A model, a group, or after a slash a model's part."
    )


def _signed(axis: str) -> tuple[str, ...]:
    return (axis,) if axis.startswith("-") else (axis, f"+{axis}")


def _definitions() -> dict[str, Schema]:
    sampling = {key: _of_check(check) or _shared("path") for key, check in TEXTURE_CHECKS.items()}
    srgb = {"type": "string", "pattern": "^#[0-9a-fA-F]{6}$"}
    metres = 'Metres, or a string with a unit, such as "0.2 mm".'
    return {
        "path": _TEXT | {"description": "A path, relative to the scene file."},
        "length": {"anyOf": [_NUMBER, _QUANTITY], "description": metres},
        "size": {"anyOf": [{**_NUMBER, "exclusiveMinimum": 0}, _QUANTITY], "description": metres},
        "position": _list(_shared("length"), 3),
        "direction": _list(_NUMBER, 3),
        "color": {"anyOf": [srgb, _list({**_NUMBER, "minimum": 0}, 3)], "description": "sRGB, or linear RGB."},
        "texture": {"anyOf": [_shared("path"), _table(sampling, required=["image"])]},
    }


if __name__ == "__main__":
    print(json.dumps(scene_schema(), indent=1, ensure_ascii=True))
