"""Shortens wgpu's start-up by parsing the names of its C types all at once.

wgpu allocates each struct as `ffi.new("WGPUSomething *")`. For every new string, cffi parses the header's 400 typedefs
again, and a first frame names some sixty types. `ffi.new` also takes a type that is parsed already, and one function
type with all of them as its arguments takes a single parse. Only cffi's documented methods are used.
"""

from contextlib import suppress
from functools import cache
from typing import Any


@cache
def parse_types_at_once() -> None:
    """Wrap `new` of wgpu's `ffi` object, so that it finds pointers to wgpu's types, and arrays of them, in a table."""
    import cffi

    # A wgpu that is built otherwise only starts more slowly.
    with suppress(ImportError, cffi.CDefError, cffi.FFIError):
        from wgpu.backends.wgpu_native import ffi

        typedefs, _, _ = ffi.list_types()
        names = [each for each in typedefs if each.startswith("WGPU") and not each.startswith("WGPUProc")]
        # An argument that is an array would decay to a pointer, so each array is named through a pointer to it.
        types = ffi.typeof(f"void(*)({', '.join(f'{each} *, {each} (*)[]' for each in names)})").args
        parsed = {f"{name} *": each for name, each in zip(names, types[::2], strict=True)}
        parsed |= {f"{name}[]": each.item for name, each in zip(names, types[1::2], strict=True)}
        allocate = ffi.new

        def new(cdecl: Any, init: Any = None) -> Any:
            return allocate(parsed.get(cdecl, cdecl), init)

        ffi.new = new
