"""The options that commands share."""

import re
import tomllib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Group, Parameter, Token

import veduta
from veduta.cli.terminal import warn
from veduta.core import units

if TYPE_CHECKING:
    from veduta import Camera, Scene

_WORDS = {"true": True, "false": False, "none": None}


def parsed(read: Callable[[str], Any], name: str | tuple[str, ...] = ()) -> Parameter:
    """An option of one word, for which a `ValueError` is bad usage."""

    def convert(_: type, tokens: Sequence[Token]) -> Any:
        return read(tokens[-1].value)

    return Parameter(name=name or None, converter=convert, n_tokens=1, accepts_keys=False, allow_leading_hyphen=True)


def _size(text: str) -> str:
    if not re.fullmatch(r"[1-9]\d*[xX×][1-9]\d*", text):
        raise ValueError(f'expected WIDTHxHEIGHT, such as 1280x720, not "{text}"')
    return text


def sides(size: str) -> tuple[int, int]:
    """The width and height in a `PictureSize`, such as "1280x720"."""
    width, height = map(int, re.findall(r"\d+", size))
    return width, height


def _point(text: str) -> tuple[float, ...]:
    if len(words := text.strip("[]() ").split(",")) != 3:
        raise ValueError(f'expected X,Y,Z, such as 4,1.5,6, not "{text}"')
    return tuple(map(units.length, words))


def _memory(text: str) -> str:
    units.byte_count(text)
    return text


def _assignments(_: type, tokens: Sequence[Token]) -> list[str]:
    for token in tokens:
        if "=" not in token.value[1:]:
            raise ValueError(f'expected KEY=VALUE, such as materials.paint.roughness=0.3, not "{token.value}"')
    return [token.value for token in tokens]


def _value(key: str, text: str) -> Any:
    """The value of `--set KEY=text`: read as TOML, or as a list without its brackets, or else the text itself."""
    if text.lower() in _WORDS:
        return _WORDS[text.lower()] if not key.endswith((".lod", ".tone_map", ".transport")) else text
    if key.endswith((".material", ".parent", ".name")) or ".materials." in key:  # a name may look like a number
        return text.strip("\"'")
    with suppress(ValueError, RecursionError):
        return tomllib.loads(f"value = {text}")["value"]
    with suppress(ValueError):
        return float(text)
    is_list = "," in text and not re.search(r"\.[A-Za-z]\w*$", text)  # and not a file's name
    return [_value("", each.strip()) for each in text.strip("[]()").split(",")] if is_list else text


Length = Annotated[float | None, parsed(units.length)]
Axis = Annotated[str | None, Parameter(allow_leading_hyphen=True)]
Memory = Annotated[str | None, parsed(_memory)]
PictureSize = Annotated[str | None, parsed(_size)]
Output = Annotated[Path, Parameter(name=("--output", "-o"))]


@Parameter(name="*", group=Group("Reading", sort_key=1))
@dataclass(frozen=True, kw_only=True)
class Reading:
    unit: Length = None
    """The length of one step of the model's coordinates, such as mm."""
    up: Axis = None
    """The model's up axis: x, y or z, with an optional sign."""
    sew_tolerance: Length = None
    """The widest gap between CAD faces to close, such as "0.1 mm". By default it follows each part's size."""
    variant: str | None = None
    """A variant of the scene file, or of a glTF model's materials."""
    set: Annotated[list[str] | None, Parameter(converter=_assignments, negative=(), json_list=False)] = None
    """KEY=VALUE, with a dotted key of the scene file. May be repeated."""

    def load(self, *files: str) -> "Scene":
        pairs = (each.partition("=") for each in self.set or ())
        keys = {key.strip(): _value(key.strip(), text.strip()) for key, _, text in pairs}
        return veduta.load(
            *files, unit=self.unit, up=self.up, sew_tolerance=self.sew_tolerance, variant=self.variant, set=keys
        )

    @contextmanager
    def open(self, *files: str) -> Iterator["Scene"]:
        """Load a scene for a block. Its warnings are printed at once, and any new ones when the block ends."""
        scene = self.load(*files)
        warn(told := list(scene.warnings))
        yield scene
        warn(scene.warnings[len(told) :])


@Parameter(name="*", group=Group("Drawing", sort_key=2))
@dataclass(frozen=True, kw_only=True)
class Drawing:
    size: Annotated[str, parsed(_size)] = "1280x720"
    """Width and height in pixels."""
    pixel_error: float = 1.0
    """How far, in pixels, the picture may be from the true surface."""
    gpu_memory: Annotated[str, parsed(_memory)] = "512MiB"
    """The most that geometry and textures may take."""
    camera: str | None = None
    """One of the scene's cameras. By default its first, or one that frames it."""
    eye: Annotated[Any, parsed(_point)] = None
    """X,Y,Z of the camera, in metres."""
    target: Annotated[Any, parsed(_point)] = None
    """X,Y,Z that it looks at. By default the middle of the scene."""
    fov: float | None = None
    """Its vertical angle in degrees; with --eye, 45 by default."""

    @property
    def settings(self) -> dict[str, Any]:
        return {"size": sides(self.size), "pixel_error": self.pixel_error, "gpu_memory": self.gpu_memory}

    def camera_in(self, scene: "Scene", size: tuple[int, int] | None = None) -> "Camera":
        """The camera that the options choose in a scene, for a picture of `size` pixels or of `--size`."""
        from veduta.scene.camera import framing
        from veduta.scene.snapshot import snapshot_of
        from veduta.scene.state import state_of

        width, height = size or self.settings["size"]
        given = {key: value for key in ("eye", "target", "fov") if (value := getattr(self, key)) is not None}
        if self.camera is None and self.eye is not None:
            bounds = snapshot_of(scene).bounds
            return veduta.Camera(**{"target": (0, 0, 0) if bounds is None else bounds.mean(axis=0), **given})
        camera = replace(state_of(scene).camera(self.camera, width / height), **given)
        is_framing = self.camera is None and not scene.cameras.keys() - state_of(scene).model_cameras
        if is_framing and list(given) == ["fov"]:
            return framing(state_of(scene).outline(), width / height, camera.fov)
        return camera
