"""The panels, in Dear ImGui. They read the session, and change it only through `editing`, `looking` and `opening`."""

import os
from contextlib import suppress

# imgui-bundle would make every later user of glfw, here and in child processes, take its own copy, which lacks Wayland.
with suppress(ImportError):
    import glfw  # noqa: F401
_chosen = os.environ.get("PYGLFW_LIBRARY")
import imgui_bundle  # noqa: E402, F401

if _chosen is None:
    os.environ.pop("PYGLFW_LIBRARY", None)
