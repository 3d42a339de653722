"""The project as others get it: its wheel."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

from shapes import cube, save

import veduta

ROOT = Path(__file__).parents[1]
FOLDERS = ("core", "engine", "lighting", "lod", "materials", "nurbs", "scenes", "shaders_wgsl")


def test_the_wheel_holds_every_file_under_one_name_and_works_beside_a_hosts_modules(tmp_path):
    source, site, host = tmp_path / "source", tmp_path / "site", tmp_path / "host"
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    expected = sum(each.is_file() for folder in FOLDERS for each in (source / folder).rglob("*"))
    subprocess.run(
        [sys.executable, "-m", "build", "-wn", source, "-o", tmp_path], cwd=tmp_path, check=True, capture_output=True
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        names = [each for each in wheel.namelist() if ".dist-info/" not in each]
        wheel.extractall(site)
    assert len(names) == expected and all(each.startswith("veduta/") for each in names)
    host.mkdir()
    for name in FOLDERS:
        (host / f"{name}.py").write_text("raise SystemExit('the host\\'s module was imported')")
    veduta.build(save(cube(), tmp_path / "cube.ply"), host / "cube.veduta")
    code = "import veduta as v; print(v.__file__, v.Renderer((8, 8)).render(v.load('cube.veduta')).pick(4, 4).node)"
    environment = os.environ | {"PYTHONPATH": str(site)}
    said = subprocess.run([sys.executable, "-c", code], cwd=host, env=environment, capture_output=True, text=True)
    assert said.stdout.startswith(str(site)) and "<Node 'cube'>" in said.stdout, said.stderr


def test_every_exported_name_exists():
    assert all(getattr(veduta, name) for name in veduta.__all__)
