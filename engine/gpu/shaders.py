"""Assembling WGSL from the files of `shaders_wgsl`, and numbering its bindings by their names.

- `#include name` stands for that file or record, the first time that it is met.
- `#if FLAG`, `#else` and `#endif` keep the lines that the flags choose.
- `#for a, b in KEY` to `#endfor` is repeated for each flag `KEY=x,y`, with x and y in place of `${a}` and `${b}`.
"""

import itertools
import re
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import Path
from string import Template

import wgpu

from veduta.core.errors import InputError
from veduta.gpu.bindings import Layouts
from veduta.gpu.quirks import is_opengl
from veduta.gpu.records import STRUCTS

# A resource variable at module scope: a buffer, or a texture or sampler, which has no address space.
_RESOURCE = re.compile(r"^var(?P<space><(?:uniform|storage)[^>]*>)? (?P<name>\w+):", re.MULTILINE)
_LOOP = re.compile(r"^#for (?P<names>[\w, ]+) in (?P<key>\w+)\n(?P<body>.*?)^#endfor$", re.MULTILINE | re.DOTALL)


def shader_source(name: str, flags: Iterable[str] = ()) -> str:
    """The shader of this name with its includes, each once, and only the branches that the flags choose."""
    return "\n".join(_lines(name, set(flags), set()))


def add_shader_file(path: Path) -> str:
    """Let shaders include a file from outside the package. Returns its name, which is its stem."""
    if _shader_files().setdefault(path.stem, path) != path or path.stem in STRUCTS:
        raise InputError(f'{path}: there is already a shader named "{path.stem}"; rename the file')
    return path.stem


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
    for line in (STRUCTS.get(name) or _unrolled(_read(name), flags)).splitlines():
        directive, _, word = line.strip().partition(" ")
        if directive == "#if":
            conditions.append(word in flags)
        elif directive == "#else":
            conditions.append(not conditions.pop())
        elif directive == "#endif":
            conditions.pop()
        elif all(conditions):
            yield from _lines(word, flags, included) if directive == "#include" else [line]


def _unrolled(code: str, flags: set[str]) -> str:
    def repeated(loop: re.Match[str]) -> str:
        names, start = loop["names"].split(", "), loop["key"] + "="
        rows = sorted(flag.removeprefix(start).split(",") for flag in flags if flag.startswith(start))
        return "".join(Template(loop["body"]).substitute(dict(zip(names, row, strict=True))) for row in rows)

    return _LOOP.sub(repeated, code)


@cache
def _read(name: str) -> str:
    return _shader_files()[name].read_text("utf-8")


@cache
def _shader_files() -> dict[str, Traversable]:
    """Every shader by its name, which is unique across the subfolders."""
    folders = [each for each in files("veduta.shaders_wgsl").iterdir() if each.is_dir()]
    found = [each for folder in folders for each in folder.iterdir() if each.name.endswith(".wgsl")]
    return {each.name.removesuffix(".wgsl"): each for each in found}
