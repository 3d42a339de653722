"""What the documents say to type works, and their references name all that there is."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from desktop import HANG, desktop
from shapes import cube, lump, save

import veduta
from veduta.cli.commands import app
from veduta.cli.main import run
from veduta.scenes import EXAMPLES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"```(\w+)\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


def said(*command, folder=ROOT):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def type_in(line, screen):
    """A test can neither install packages nor run itself, so pip only resolves, and pytest only collects."""
    match shlex.split(line, comments=True):
        case ["veduta", *words] if words[0] == "view" or "--open" in words:
            with screen.running("-m", "veduta", *words) as viewer:
                screen.focus(" - Veduta")
                screen.send("key", "ctrl+q")
                assert viewer.wait(HANG) == 0, viewer.stderr.read()
        case ["veduta", *words]:
            assert run(words) == 0
        case ["make", target]:
            type_in(Path(said("make", "-s", "--dry-run", "VENV=none", target).splitlines()[-1]).name, screen)
        case ["pip", *words]:
            said(sys.executable, "-m", "pip", *words, "--dry-run", "--no-index", "--no-build-isolation")
        case ["pytest", *words]:
            assert "test_documents" in said(sys.executable, "-m", "pytest", *words, "--collect-only", __file__)
        case ["python", *words]:
            said(sys.executable, *words, folder=".")
        case _:
            said("bash", "-c", line, folder=".")


@pytest.mark.window
@pytest.mark.parametrize(
    ("page", "results"),
    [
        ("README.md", "demo/showroom.toml scan.png bronze.png"),
        ("docs/guide.md", "blue.png error.png report.html knot.glb white.png"),
    ],
)
def test_a_newcomer_can_follow(page, results, tmp_path, monkeypatch):
    from .nurbs.test_opencascade import write_assembly

    monkeypatch.chdir(tmp_path)
    write_assembly(tmp_path / "engine.step")
    save(lump(), tmp_path / "scan.ply")
    with desktop(tmp_path, "1280x720") as screen:
        for language, text in blocks(page):
            if language == "toml":
                Path("demo/mine.toml").write_text(text)
            elif language == "python":
                exec(text, {})
            else:
                for line in text.splitlines():
                    type_in(line, screen)
    assert all(Path(each).stat().st_size for each in results.split())


def test_the_python_reference_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(text for language, text in blocks("docs/python.md") if language == "python"), {})
    assert (tmp_path / "probe.png").exists()


def test_the_scene_files_example_opens_and_the_manual_names_every_key(tmp_path):
    save(cube(), tmp_path / "knot.ply")
    (tmp_path / "scene.toml").write_text(blocks("docs/scene-file.md")[0][1])
    scene = veduta.load(tmp_path / "scene.toml", variant="blue")
    manual = "".join((ROOT / "docs" / name).read_text("utf-8") for name in ("scene-file.md", "light.md"))
    things = scene.render, scene.environment, scene.materials["paint"], scene.cameras["front"], veduta.Light()
    assert not [key for each in things for key in each.settings() if key != "name" and f"`{key}`" not in manual]


def test_the_references_name_every_command_example_and_export():
    commands, python = ((ROOT / "docs" / name).read_text("utf-8") for name in ("commands.md", "python.md"))
    assert not [each for each in (*app, *EXAMPLES) if each[0] != "-" and f"`{each}" not in commands]
    assert not [each for each in veduta.__all__ if not re.search(rf"[`.]{each}\b", python)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings], anchor
