"""MTL, the materials of an OBJ file, as near as the standard material comes to them."""

import math
import re
from dataclasses import dataclass, field, replace
from itertools import takewhile
from pathlib import Path

import numpy as np

from veduta.core.arrays import Array, Vec3
from veduta.core.color import rgb, srgb_to_linear
from veduta.core.errors import FileError
from veduta.core.text import printable, read_data
from veduta.importers.reading import Reading
from veduta.materials.image import Image, resized
from veduta.materials.standard import Material, default_material
from veduta.materials.texture import Texture

_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?"
_OPTION = re.compile(
    rf"-(o|s|t|mm|bm|boost|texres)((?:\s+{_NUMBER}(?=\s)){{1,3}})\s+"
    r"|-(blendu|blendv|cc|clamp|imfchan|type|colorspace)\s+(\S+)\s+"
)
_COMMENT = re.compile(r"\s#(?!\d|[0-9a-fA-F]{6}\b).*")  # "Material #25" and "Paint #a01010" are names
_MAP = re.compile(r"map_(?!aat)\w+|bump|norm|disp|decal")


def without_comment(argument: str) -> str:
    """The name that a statement gives."""
    return _COMMENT.sub("", argument).strip()


@dataclass
class _Entry:
    """One "newmtl": the line and the arguments of each of its statements."""

    name: str
    path: Path
    from_blender: bool  # which writes linear colours, and has its own scale for Ns
    statements: dict[str, tuple[int, str]] = field(default_factory=dict)


class Library:
    """The materials that an OBJ file names. Each is made, and its textures read, when a face first uses it."""

    def __init__(self, reading: Reading) -> None:
        self.materials: list[Material] = []
        self._reading = reading
        self._entries: dict[str, _Entry] = {}
        self._indices: dict[tuple[str, bool], int] = {}
        self._asked: set[str] = set()
        self._complete = True

    def load(self, argument: str) -> None:
        """Follow an "mtllib". Its argument is one name with spaces, or several; a renamed model has its own name."""
        if argument in self._asked:
            return
        self._asked.add(argument)
        several = re.split(r'(?<=\.mtl)"?\s+', argument, flags=re.IGNORECASE)
        for name in (each.strip('"') for each in takewhile(lambda each: not each.startswith("# "), several)):
            try:
                self._parse(self._find(name))
            except FileError as error:
                self._complete = False
                self._reading.warn(f'material library "{name}" is left out: {error.cause}')

    def index(self, name: str, has_colors: bool) -> int:
        """Where the material of this name is in `materials`. One that is not defined is the default."""
        spellings = name, name.casefold(), name.partition(" #")[0]
        entry = next((self._entries[each] for each in spellings if each in self._entries), None)
        key = name, has_colors and not entry
        if key not in self._indices:
            if not entry and name not in ("", "(null)", "None", "default") and self._complete:
                self._reading.warn(f'material "{name}" is not defined')
            material = _Converter(self._reading, entry).material() if entry else default_material(has_colors)
            material.name = printable(name)
            self._indices[key] = len(self.materials)
            self.materials.append(material)
        return self._indices[key]

    def _find(self, name: str) -> Path:
        try:
            return self._reading.find(name)
        except FileError as error:
            try:
                path = self._reading.find(f"{self._reading.name}.mtl")
            except FileError:
                raise error from None
        self._reading.warn(f'material library "{name}" is missing; "{path.name}" stands in')
        return path

    def _parse(self, path: Path) -> None:
        text = self._reading.text(read_data(path), path).decode()
        entry = None
        for number, line in enumerate(text.split("\n"), 1):
            keyword, argument = [*line.split(None, 1), "", ""][:2]
            if keyword.lower() == "newmtl":
                entry = _Entry(without_comment(argument), path, text.startswith("# Blender"))
                self._entries[entry.name] = entry
                self._entries.setdefault(entry.name.casefold(), entry)
            elif entry and argument:
                entry.statements[keyword.lower()] = number, argument.strip()


class _Converter:
    def __init__(self, reading: Reading, entry: _Entry) -> None:
        self._reading, self._entry = reading, entry
        self._shown: set[str] = set()  # the names of pictures that were read, or have had their warning

    def material(self) -> Material:
        material = Material(roughness=self._roughness(), metallic=self._fraction("pm", 0.0), opacity=self._opacity())
        material.clearcoat = self._fraction("pc", 0.0)
        material.color_texture = self._texture("map_kd" if "map_kd" in self._entry.statements else "map_ka")
        diffuse = self._color("kd")
        # Beside a map, a grey Kd is the exporter's placeholder, and often black. A coloured one is meant as a tint.
        if material.color_texture and (diffuse is None or min(diffuse) == max(diffuse)):
            material.color = (1.0, 1.0, 1.0)
        elif diffuse is not None:
            material.color = rgb(np.minimum(diffuse, 1))
        material.emissive_texture = self._texture("map_ke")
        emissive = self._color("ke") or (0.0, 0.0, 0.0)
        material.emissive = (1.0, 1.0, 1.0) if material.emissive_texture and not any(emissive) else emissive
        self._add_coverage(material)
        self._add_metal_rough(material)
        self._add_normals(material)
        self._warn_of_other_maps()
        return material

    def _roughness(self) -> float:
        exponent = max((self._numbers("ns") or [30.0])[0], 0)
        if self._entry.from_blender:
            return self._fraction("pr", 1 - math.sqrt(min(exponent / 1000, 1)))
        # A Blinn-Phong lobe is as wide as a microfacet lobe of alpha² = 2 / (Ns + 2), and alpha is roughness².
        return self._fraction("pr", 1.0 if self._color("ks") == (0, 0, 0) else (2 / (exponent + 2)) ** 0.25)

    def _opacity(self) -> float:
        """Tr is 1 - d, but some writers mean d by it: nobody exports a surface that cannot be seen."""
        opacity = self._fraction("d", 1 - self._fraction("tr", 0.0) or 1.0)
        if opacity == 0:
            self._warn("d", f'material "{self._entry.name}" cannot be seen: its "d" is 0, and opaque is 1')
        return opacity

    def _add_coverage(self, material: Material) -> None:
        if (mask := self._texture("map_d")) is None:
            return
        pixels, color = mask.image.pixels(), material.color_texture
        has_alpha = pixels[..., 3].min() < 255
        if color and color.image.as_data is mask.image and not has_alpha:
            return
        alpha = pixels[..., 3 if has_alpha else 0]
        if not color or color.image.as_data is not mask.image:
            merged = color.image.pixels().copy() if color else np.full_like(pixels, 255)
            merged[..., 3] = resized(alpha, (merged.shape[1], merged.shape[0]))
            material.color_texture = replace(color or mask, image=Image.from_pixels(merged, (color or mask).image.name))
        cut_out = np.mean((alpha > 25) & (alpha < 230)) < 0.2 and material.opacity == 1
        material.alpha_mode = "mask" if cut_out else "blend"

    def _add_metal_rough(self, material: Material) -> None:
        rough, metal = self._texture("map_pr"), self._texture("map_pm")
        if self._entry.from_blender:  # which puts them under these names, unless it is told to write the newer ones
            rough, metal = rough or self._texture("map_ns"), metal or self._texture("map_refl")
        if (first := rough or metal) is None:
            return
        packed = np.full((*first.image.size[::-1], 3), 255, np.uint8)
        for channel, texture, factor in ((1, rough, "roughness"), (2, metal, "metallic")):
            if texture:
                packed[..., channel] = resized(texture.image.pixels()[..., channel], first.image.size)
                setattr(material, factor, 1.0)
        material.metallic_roughness_texture = replace(first, image=Image.from_pixels(packed, first.image.name))

    def _add_normals(self, material: Material) -> None:
        """A bump map is meant to hold heights, but most writers put a normal map there, which is mostly blue."""
        for key in ("norm", "map_kn", "map_bump", "bump"):
            if texture := self._texture(key):
                if key.endswith("bump") and not _is_normal_map(texture.image.pixels()):
                    self._warn(key, f'height map "{Path(texture.image.name).name}" is left out')
                    continue
                material.normal_texture = texture
                material.normal_scale = (_parse_numbers(self._options(key)[0].get("bm", "")) or [1.0])[0]
                return

    def _warn_of_other_maps(self) -> None:
        for key in filter(_MAP.fullmatch, self._entry.statements):
            if (name := self._options(key)[1]) not in self._shown:
                self._warn(key, f'texture "{name}" is left out: "{key}" is not shown')

    def _texture(self, key: str) -> Texture | None:
        if key not in self._entry.statements:
            return None
        options, name = self._options(key)
        self._shown.add(name)
        if (image := self._reading.image(name, self._entry.statements[key][0], self._entry.path)) is None:
            return None
        image = image if key in ("map_kd", "map_ka", "map_ke") else image.as_data
        u, v = [*_parse_numbers(options.get("o", "")), 0.0, 0.0][:2]
        width, height = [*_parse_numbers(options.get("s", "")), 1.0, 1.0][:2]
        wrap = "clamp" if options.get("clamp") == "on" else "repeat"
        return Texture(image, wrap=(wrap, wrap), offset=(u, 1 - height - v), scale=(width, height))  # v runs down

    def _options(self, key: str) -> tuple[dict[str, str], str]:
        """The options of a map, which some writers put last, and the name of its file."""
        argument = re.sub(r"(?<=\.\w{3})\s+#.*", "", self._entry.statements[key][1])
        options, at = _leading_options(argument)
        name = argument[at:]
        if gap := re.search(r'\.\w{3,4}"?(\s+)-', name):
            later, end = _leading_options(rest := name[gap.end(1) :] + " ")
            if end == len(rest):
                options, name = options | later, name[: gap.start(1)]
        return options, name.strip('"')

    def _numbers(self, key: str) -> list[float]:
        if key not in self._entry.statements:
            return []
        argument = self._entry.statements[key][1]
        if not (numbers := _parse_numbers(argument.partition("#")[0].removeprefix("-halo"))):
            self._warn(key, f'"{key} {argument}" is left out: expected numbers')
        return numbers

    def _fraction(self, key: str, default: float) -> float:
        return min(max((self._numbers(key) or [default])[0], 0.0), 1.0)

    def _color(self, key: str) -> Vec3 | None:
        """Colours are written as they look on a screen. One above 1 can only be meant as an amount of light."""
        if not (numbers := self._numbers(key)):
            return None
        channels = np.maximum(numbers[:3] if len(numbers) >= 3 else numbers[:1] * 3, 0)
        return rgb(channels if self._entry.from_blender or channels.max() > 1 else srgb_to_linear(channels))

    def _warn(self, key: str, cause: str) -> None:
        self._reading.warn(cause, self._entry.statements[key][0], self._entry.path)


def _leading_options(words: str) -> tuple[dict[str, str], int]:
    """The options of a map that `words` start with, and where they end."""
    options, at = {}, 0
    while match := _OPTION.match(words, at):
        options[match[1] or match[3]], at = match[2] or match[4], match.end()
    return options, at


def _parse_numbers(words: str) -> list[float]:
    """All the words as numbers of a sensible size, or none."""
    try:
        numbers = [float(word.replace(",", ".")) for word in words.split()]
    except ValueError:
        return []
    return numbers if all(abs(number) < 1e30 for number in numbers) else []


def _is_normal_map(pixels: Array) -> bool:
    red, green, blue = pixels[::4, ::4, :3].mean(axis=(0, 1))
    return bool(blue > max(red, green) + 32)
