"""No child outlives the process that started it."""

import socket
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest

from veduta.core.isolation import ChildError, run_python

# It never lets go of the interpreter, as a native reader would not.
BUSY_CHILD = "import socket, sys; held = socket.create_connection(('127.0.0.1', int(sys.argv[1]))); sum(range(10**18))"
PARENT = """import pathlib, sys
from veduta.core.isolation import run_python
run_python(sys.argv[1:], pathlib.Path(), 200, 2**33)"""


def test_a_child_dies_with_a_parent_that_is_killed(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(150)
        command = [sys.executable, "-c", PARENT, "-c", BUSY_CHILD, str(server.getsockname()[1])]
        with subprocess.Popen(command, cwd=tmp_path) as parent:
            try:
                connection, _ = server.accept()
                children = psutil.Process(parent.pid).children(recursive=True)
            finally:
                parent.kill()
    try:
        with connection, suppress(ConnectionResetError):
            connection.settimeout(60)
            assert connection.recv(1) == b""  # closed by the child's death
    finally:
        for child in children:
            with suppress(psutil.Error):
                child.kill()


def test_nothing_is_left_running_after_a_child_ends_or_is_given_up(tmp_path):
    before = psutil.Process().children()
    run_python(["-c", "pass"], tmp_path, 200, 2**33)
    with pytest.raises(ChildError, match="did not finish"):
        run_python(["-c", "sum(range(10**18))"], tmp_path, 0, 2**33)
    assert set(psutil.Process().children()) <= set(before)
