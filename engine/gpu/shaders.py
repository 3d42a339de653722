"""Assembling WGSL from the files of `shaders_wgsl`: `#include name`, `#if FLAG`, `#else`, `#endif`, named bindings."""

import itertools
import re
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable

import wgpu

from veduta.gpu.bindings import Layouts
from veduta.gpu.quirks import is_opengl
from veduta.gpu.records import STRUCTS

# A resource variable at module scope: a buffer, or a texture or sampler, which has no address space.
_RESOURCE = re.compile(r"^var(?P<space><(?:uniform|storage)[^>]*>)? (?P<name>\w+):", re.MULTILINE)


def shader_source(name: str, flags: Iterable[str] = ()) -> str:
    """The shader of this name with its includes, each once, and only the branches that the flags choose."""
    return "\n".join(_lines(name, set(flags), set()))


@cache
def shader(device: wgpu.GPUDevice, name: str, layouts: Layouts, flags: tuple[str, ...] = ()) -> wgpu.GPUShaderModule:
    """The module for a pipeline of these layouts."""
    code = _with_bindings(shader_source(name, flags + ("OPENGL",) * is_opengl(device)), layouts)
    return device.create_shader_module(label=name, code=code)


def _with_bindings(code: str, layouts: Layouts) -> str:
    """Number each resource variable. One that no layout names gets a spare number, and using it is an error."""
    places = {
        name: (group, binding, kind)
        for group, layout in enumerate(layouts)
        for binding, (name, kind) in enumerate(layout.kinds.items())
    }
    if len(places) < sum(len(each.kinds) for each in layouts):
        raise TypeError(f"two groups bind the same name: {[list(each.kinds) for each in layouts]}")
    spares = itertools.count(len(layouts[0].kinds) if layouts else 0)

    def numbered(match: re.Match[str]) -> str:
        group, binding, kind = places.get(match["name"]) or (0, next(spares), None)
        space = "<storage>" if kind == "read" and match["space"] == "<uniform>" else match["space"] or ""  # steering
        return f"@group({group}) @binding({binding}) var{space} {match['name']}:"

    return _RESOURCE.sub(numbered, code)


def _lines(name: str, flags: set[str], included: set[str]) -> Iterator[str]:
    if name in included:
        return
    included.add(name)
    conditions: list[bool] = []
    for line in (STRUCTS.get(name) or _read(name)).splitlines():
        directive, _, word = line.strip().partition(" ")
        if directive == "#if":
            conditions.append(word in flags)
        elif directive == "#else":
            conditions.append(not conditions.pop())
        elif directive == "#endif":
            conditions.pop()
        elif all(conditions):
            yield from _lines(word, flags, included) if directive == "#include" else [line]


@cache
def _read(name: str) -> str:
    return _shader_files()[name].read_text("utf-8")


@cache
def _shader_files() -> dict[str, Traversable]:
    """Every shader by its name, which is unique across the subfolders."""
    folders = [each for each in files("veduta.shaders_wgsl").iterdir() if each.is_dir()]
    found = [each for folder in folders for each in folder.iterdir() if each.name.endswith(".wgsl")]
    return {each.name.removesuffix(".wgsl"): each for each in found}
