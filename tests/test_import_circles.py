"""The check for import circles that `make lint` runs."""

import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("grimp")

SCRIPT = Path(__file__).parents[1] / ".ci" / "circles.py"


def check(folder, last_module):
    """A chain of three modules that leaves a subpackage and comes back to it, which is no circle yet."""
    files = {"one/a.py": "import sample.two.b", "two/b.py": "from sample.one import c", "one/c.py": last_module}
    for name, text in (files | {f"{each}/__init__.py": "" for each in (".", "one", "two")}).items():
        (path := folder / "sample" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    return subprocess.run([sys.executable, SCRIPT, folder / "sample"], capture_output=True, text=True)


def test_subpackages_may_use_each_other(tmp_path):
    result = check(tmp_path, "import json")
    assert (result.returncode, result.stdout) == (0, "Import circles among 6 modules: 0\n")


@pytest.mark.parametrize("opening", ["if True:", "def later():", "if TYPE_CHECKING:"])
def test_a_circle_fails_with_each_of_its_imports(tmp_path, opening):
    result = check(tmp_path, f"{opening}\n    from sample.one.a import thing")
    assert result.returncode == 1
    for step in ("one.a:1 imports sample.two.b", "two.b:1 imports sample.one.c", "one.c:2 imports sample.one.a"):
        assert step in result.stdout
