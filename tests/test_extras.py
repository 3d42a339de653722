"""Whatever needs a package that may be missing says how to get it, and the main job needs none of them."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from packaging.requirements import Requirement
from shapes import cube, save

import veduta
from veduta.cli.doctor import EXTRAS
from veduta.cli.main import run
from veduta.core import errors
from veduta.core.exr import write_exr

from .robustness.specimens import SPECIMENS

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
DECLARED = PROJECT["optional-dependencies"]
MODULES = {"cadquery-ocp": "OCP"}


def module_of(requirement):
    return MODULES.get(requirement.name, requirement.name.replace("-", "_"))


def test_every_extra_is_in_all_and_known_to_the_doctor_and_the_manual():
    extras = set(DECLARED) - {"all", "test", "lint", "bench"}
    assert extras == Requirement(*DECLARED["all"]).extras
    assert {each: set(EXTRAS[each][0]) for each in EXTRAS} == {
        each: set(map(module_of, map(Requirement, DECLARED[each]))) for each in extras
    }
    assert extras == set(re.findall(r"^\| `(\w+)` \|", (ROOT / "docs" / "installing.md").read_text("utf-8"), re.M))


@pytest.mark.parametrize("machine", ["x86_64", "arm64", "aarch64"])
@pytest.mark.parametrize("minor", [14, 15])
def test_the_advice_is_to_install_only_where_that_would_help(monkeypatch, machine, minor):
    monkeypatch.setattr(errors, "platform", SimpleNamespace(machine=lambda: machine))
    monkeypatch.setattr(errors, "sys", SimpleNamespace(version_info=(3, minor)))
    system = {"platform_machine": machine, "python_version": f"3.{minor}"}
    for each in map(Requirement, [*PROJECT["dependencies"], *(line for extra in EXTRAS for line in DECLARED[extra])]):
        is_left_out = each.marker is not None and not each.marker.evaluate(system)
        assert ("no wheel" in errors.how_to_install(module_of(each))) == is_left_out, each


def test_a_mesh_is_drawn_and_compared_without_any_extra(tmp_path):
    save(cube(), tmp_path / "cube.ply")
    code = f"""if True:
        import sys
        sys.modules.update(dict.fromkeys({[each for modules, _ in EXTRAS.values() for each in modules]}))
        import veduta.viewer.viewer
        from veduta.cli.main import run
        sys.exit(run("render cube.ply -o a.png --size 8x8".split()) or run("compare a.png a.png".split()))"""
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("module", "specimen", "extra"),
    [("DracoPy", "glb_draco", "gltf"), ("meshopt", "glb_meshopt", "gltf"), ("opengl_basisu", "ktx2", "gltf")],
)
def test_a_file_names_itself_and_the_extra_that_it_needs(tmp_path, monkeypatch, module, specimen, extra):
    opened, needing = SPECIMENS[specimen](tmp_path)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(veduta.VedutaError, match=rf"{needing.name}.* needs {module}.*(\.\[{extra}\]|no wheel)"):
        veduta.load(opened)


@pytest.mark.parametrize(
    ("module", "command", "extra"),
    [
        ("OpenEXR", "render missing.ply -o a.exr", "exr"),  # before any work, even that of opening the model
        ("OpenEXR", "compare b.exr b.exr", "exr"),
        ("fsspec", "info memory://models/scan.veduta", "remote"),
    ],
)
def test_a_command_names_the_extra_that_it_needs(tmp_path, monkeypatch, capsys, module, command, extra):
    monkeypatch.chdir(tmp_path)
    write_exr(Path("b.exr"), np.ones((2, 2, 3)))
    monkeypatch.setitem(sys.modules, module, None)
    assert run(command.split()) == 1
    assert f'pip install ".[{extra}]"' in " ".join(capsys.readouterr().err.split())
