"""The `veduta` command. It exits with 0 on success, 1 on bad input and 2 on bad usage."""

import gc
import os
import signal
import sys
import threading
from contextlib import suppress
from typing import NoReturn

from veduta.core.errors import VedutaError
from veduta.core.files import discard_partial_files
from veduta.gpu.fatal import when_wgpu_aborts

_GRACE = 1.0  # seconds that the interpreter has to end by itself
_DRAWING = ("view", "render", "bench", "demo")  # the commands that need all that the JIT warm-up compiles
_SHOW_CURSOR = b"\x1b[?25h\n"  # a progress bar hides it


def main() -> NoReturn:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _stop)
    when_wgpu_aborts(lambda message: _leave(1, _SHOW_CURSOR * os.isatty(2) + f"veduta: {message}\n".encode()))
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our matrices are small, and its idle threads spin
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    gc.set_threshold(50_000)  # by default it would search the libraries' objects over and over as they are imported
    arguments = sys.argv[1:]
    if arguments and arguments[0] in _DRAWING and {"-h", "--help"}.isdisjoint(arguments):
        from veduta.core.jit.warmup import warm_up

        warm_up()
    status = run(arguments)
    gc.freeze()  # and again as the interpreter ends
    with suppress(OSError):
        print(end="", flush=True)
    deadline = threading.Timer(_GRACE, _leave, [status])  # it would wait for bakes that nobody wants any more
    deadline.daemon = True
    deadline.start()
    sys.exit(status)


def run(arguments: list[str]) -> int:
    """Run one command line, without the program's name. Returns the exit status."""
    from cyclopts import CycloptsError

    from veduta.cli.commands import app
    from veduta.cli.terminal import complain, showing_progress
    from veduta.cli.usage import input_message, usage_message

    try:
        command, bound, _ = app.parse_args(
            [each for each in arguments if each != "--debug"], print_error=False, exit_on_error=False
        )
    except CycloptsError as error:
        complain(usage_message(error))
        return 2
    try:
        with showing_progress():
            command(*bound.args, **bound.kwargs)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader of our output has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        if "--debug" in arguments:
            raise
        if isinstance(error, VedutaError):
            complain(input_message(error, arguments))
        elif isinstance(error, MemoryError):
            complain("not enough memory")
        else:
            complain(f"unexpected {type(error).__name__}: {error}; this is a bug, and --debug shows where")
        return 1
    return 0


def _stop(number: int, _: object) -> NoReturn:
    _leave(128 + number, _SHOW_CURSOR * os.isatty(2) + b"veduta: stopped\n")


def _leave(status: int, last_words: bytes = b"") -> NoReturn:
    """End the process at once: unwinding would wait for every thread that is inside a compiled loop."""
    _stop_children()
    discard_partial_files()
    with suppress(OSError):
        os.write(2, last_words)
    os._exit(status)


def _stop_children() -> None:
    import psutil

    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            child.kill()
