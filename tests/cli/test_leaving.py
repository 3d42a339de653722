"""A command that is done leaves, whatever still runs in the background."""

import subprocess
import sys

from veduta.cli.terminal import showing_progress
from veduta.core.progress import Task

ENDLESS = """
from pathlib import Path
from threading import Event
from veduta.cli import main
from veduta.core.files import replacing
from veduta.core.jobs import threads

def write_for_ever(has_begun):
    with replacing(Path("bake")):
        has_begun.set()
        Event().wait()

def run(arguments):
    threads().submit(write_for_ever, has_begun := Event())
    has_begun.wait()
    print("done", end="")
    return 1

main.run = run
main.main()
"""


def test_work_that_never_ends_neither_holds_the_exit_up_nor_leaves_half_a_file(tmp_path):
    done = subprocess.run([sys.executable, "-c", ENDLESS], cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert (done.returncode, done.stdout, done.stderr) == (1, "done", "")
    assert not list(tmp_path.iterdir())


def test_an_unfinished_task_does_not_keep_the_cursor_hidden(capsys, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with showing_progress():
        Task("Baking").__enter__()
    said = capsys.readouterr().err
    assert said.rindex("\x1b[?25h") > said.rindex("\x1b[?25l")
