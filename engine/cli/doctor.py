"""What this machine can do, and what to install for the rest."""

import platform
from importlib.util import find_spec

import veduta
from veduta.cli.reports import Rows
from veduta.core.cache import cache_folder, entries, is_writable
from veduta.core.errors import DeviceError, how_to_install
from veduta.core.jobs import core_count
from veduta.core.units import MIB
from veduta.gpu.device import adapter_name, shared_device
from veduta.gpu.quirks import is_software
from veduta.viewer.window import check_display

# For each extra of pyproject.toml: the modules that it installs, and what they are for.
EXTRAS = {
    "cad": (("OCP", "rhino3dm"), "STEP, IGES and Rhino files"),
    "cluster": (("distributed",), "builds on Dask"),
    "exr": (("OpenEXR",), "OpenEXR pictures"),
    "gltf": (("DracoPy", "meshopt", "opengl_basisu"), "glTF with Draco, meshopt or KTX2"),
    "meshlab": (("pymeshlab",), "FBX, COLLADA, 3DS and other mesh formats"),
    "notebook": (("anywidget", "simplejpeg"), "the viewer in Jupyter"),
    "remote": (("aiohttp", "fsspec"), "models at URLs"),
    "video": (("imageio_ffmpeg",), "MP4 and WebM videos"),
}


def examine() -> tuple[Rows, bool]:
    """The rows of the `doctor` command's table, and whether this machine can draw pictures."""
    rows = [("Veduta", f"{veduta.__version__} on Python {platform.python_version()}, {core_count()} cores")]
    try:
        rows += _gpu_rows()
        can_draw = True
    except DeviceError as error:
        rows.append(("Adapter", str(error)))
        can_draw = False
    rows.append(("Ray casting", _state(("embreex",), None, "baked light and the path tracer")))
    rows += [(f"Extra {extra}", _state(modules, extra, purpose)) for extra, (modules, purpose) in EXTRAS.items()]
    folder = cache_folder()
    size = sum(entry.size for entry in entries())
    state = f"{size / MIB:,.0f} MiB" if is_writable(folder) else "cannot be written; set VEDUTA_CACHE to another folder"
    return [*rows, ("Cache", f"{folder}: {state}")], can_draw


def _state(modules: tuple[str, ...], extra: str | None, purpose: str) -> str:
    missing = next((each for each in modules if find_spec(each) is None), None)
    return f"{missing} is missing, for {purpose}; {how_to_install(missing, extra)}" if missing else "installed"


def _gpu_rows() -> Rows:
    device = shared_device()
    texture, binding = device.limits["max-texture-dimension-2d"], device.limits["max-storage-buffer-binding-size"]
    try:
        check_display()
        window = "available"
    except DeviceError as error:
        window = str(error)
    return [
        ("Adapter", adapter_name(device) + ", a software driver" * is_software(device)),
        ("Limits", f"textures of {texture} pixels a side, storage buffers of {binding // MIB} MiB"),
        ("Window", window),
    ]
