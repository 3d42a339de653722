"""Last words for a process that wgpu aborts.

wgpu-native panics if the driver reports a lost device in a submission or in a wait, which is where drivers usually
report it. Neither the device-lost callback nor wgpu's logger is called first, and the panic cannot unwind, so the
process cannot be kept alive. All that is left to catch is the SIGABRT.
"""

import ctypes
import inspect
import signal
import sys
from collections.abc import Callable

MESSAGE = "wgpu stopped the program. Most often the GPU was lost, as when its driver restarts; the cause is given above"

_Handler = ctypes.CFUNCTYPE(None, ctypes.c_int)
_handlers: list[object] = []  # C holds no reference to them


def when_wgpu_aborts(leave: Callable[[str], object]) -> None:
    """Call `leave(MESSAGE)` on the thread that aborts inside wgpu. It should clean up and exit. Other aborts go on.

    This takes over SIGABRT and runs Python within the handler, so it is for a program's `main` and not for a library.
    A handler of the `signal` module would never run: it waits for the interpreter, and `abort` does not return to it.
    On Windows nothing is installed, since Rust ends the process there without a signal.
    """
    if sys.platform == "win32":
        return

    def on_abort(_: int) -> None:
        signal.alarm(10)  # ends the process if the cleaning waits for a lock that this thread holds
        caller = (own := inspect.currentframe()) and own.f_back
        if caller and caller.f_globals.get("__name__", "").startswith("wgpu."):
            leave(MESSAGE)

    _handlers.append(handler := _Handler(on_abort))
    ctypes.CDLL(None).signal(int(signal.SIGABRT), handler)
