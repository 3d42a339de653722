"""The material models by name. A built-in one is `MODEL` in the module named after it, which is loaded when needed."""

import importlib
import itertools
from collections.abc import Collection
from pathlib import Path

from veduta.core.errors import InputError
from veduta.materials.models.model import MaterialModel, Shading

BUILT_IN = ("standard", "diffuse", "mirror", "blinn-phong", "cook-torrance", "measured", "btf")
NAMES = list(BUILT_IN)  # of all that can be used now

_models: dict[str, MaterialModel] = {}
_numbers = {name: number for number, name in enumerate(BUILT_IN)}
_unused_numbers = itertools.count(len(BUILT_IN))


def model_named(name: str) -> MaterialModel:
    if name not in _models:
        if name not in BUILT_IN:
            raise InputError(f'the material model "{name}" is not registered in this process')
        _models[name] = importlib.import_module(f"veduta.materials.models.{name.replace('-', '_')}").MODEL
    return _models[name]


def all_models() -> list[MaterialModel]:
    return [model_named(name) for name in NAMES]


def model_number(model: MaterialModel) -> int:
    """What stands for the model in kernels and shaders. No number is given twice in a process."""
    return _numbers[model.name]


def linked(numbers: Collection[int]) -> dict[int, MaterialModel]:
    """The models with these numbers that are not built in, and so are linked to the kernels at run time."""
    return {number: _models[name] for name, number in _numbers.items() if name not in BUILT_IN and number in numbers}


def add(model: MaterialModel) -> None:
    """For `register_model`, which also adds the settings."""
    needed = ("name", "reflected", "scattered", *("shader",) * (model.shading is Shading.OWN))
    if missing := [key for key in needed if not hasattr(model, key)]:
        raise InputError(f"the material model {type(model).__name__} needs `{missing[0]}`")
    if model.name in NAMES:
        raise InputError(f'there is already a material model "{model.name}"')
    if isinstance(file := getattr(model, "shader", None), Path) and not (file.is_file() and file.stem.isidentifier()):
        raise InputError(f'{file}: the material model "{model.name}" needs this file, named like a WGSL identifier')
    _models[model.name], _numbers[model.name] = model, next(_unused_numbers)
    NAMES.append(model.name)


def remove(model: MaterialModel) -> None:
    NAMES.remove(model.name)
    del _models[model.name], _numbers[model.name]
