"""What decides the bytes that this installation builds and bakes, so that a cluster's workers can be compared with it.

It is taken when the module is first imported. A worker that was upgraded but not restarted, and so still runs the old
code, therefore still tells the old fingerprint.
"""

import hashlib
import platform
from collections.abc import Callable
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec
from pathlib import Path
from typing import TypeVar

from veduta.core.errors import VedutaError

R = TypeVar("R")

_PACKAGES = (
    "core",
    "lod",
    "nurbs",
    "materials",
    "lighting",
    "importers",
    "model",
    "tracing",
    "baking",
)  # tasks run these
_LIBRARIES = ("numba", "llvmlite", "numpy", "scipy", "embreex")  # and calculate with these


def source_digest(folders: list[Path]) -> str:
    """Of the Python files in these folders, wherever they lie and whatever their line ends."""
    digest = hashlib.blake2b(digest_size=6)
    for folder in folders:
        for name in sorted(each.relative_to(folder).as_posix() for each in folder.rglob("*.py")):
            digest.update(name.encode() + b"\0" + (folder / name).read_bytes().replace(b"\r\n", b"\n") + b"\0")
    return digest.hexdigest()


def run_if_same(software: dict[str, str], task: Callable[[], R]) -> R:
    """On a worker: run a task that was sent by an installation with this `SOFTWARE`."""
    if cause := difference(SOFTWARE, software):
        raise VedutaError(f"a Dask worker on {platform.node()} {cause}")
    return task()


def difference(theirs: dict[str, str], ours: dict[str, str]) -> str | None:
    """The tail of a sentence about a worker, if its `SOFTWARE` is not ours."""
    key = next((key for key in ours if theirs.get(key) != ours[key]), None)
    return key and f"has {key} {theirs.get(key)}, not {ours[key]}; install the same there, and restart it"


def _folder(package: str) -> Path:
    spec = find_spec(f"veduta.{package}")
    assert spec is not None and spec.origin is not None
    return Path(spec.origin).parent


def _version(library: str) -> str:
    try:
        return version(library)
    except PackageNotFoundError:
        return "(none)"


SOFTWARE = {"Veduta": f"{_version('veduta')} (source {source_digest(list(map(_folder, _PACKAGES)))})"}
SOFTWARE |= {each: _version(each) for each in _LIBRARIES}
PLATFORM = f"{platform.system()} on {platform.machine()}"  # whose maths libraries may round the last bit their own way
