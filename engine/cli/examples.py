"""Putting an example scene in the user's folder, and showing it."""

import shutil
import tempfile
from contextlib import suppress
from importlib import import_module
from importlib.resources import files
from pathlib import Path

import veduta
from veduta.cli.terminal import complain, warn
from veduta.core.errors import NotFoundError
from veduta.core.files import replacing
from veduta.core.progress import Task
from veduta.scenes import EXAMPLES


def write_example(name: str | None, folder: Path) -> Path:
    """Write an example's scene file and models into a folder, keeping those that exist. Returns the scene file."""
    if (name := name or EXAMPLES[0]) not in EXAMPLES:
        raise NotFoundError("example", name, EXAMPLES)
    contents = folder / f".{name}-files"  # so that a second start generates nothing
    with suppress(OSError, ValueError):
        if all((folder / each).exists() for each in (f"{name}.toml", *contents.read_text("utf-8").splitlines())):
            return folder / f"{name}.toml"
    with tempfile.TemporaryDirectory(prefix="veduta-") as scratch, Task(f"Generating the {name}"):
        (Path(scratch) / f"{name}.toml").write_bytes((files("veduta.scenes") / f"{name}.toml").read_bytes())
        import_module(f"veduta.scenes.{name}").write_models(Path(scratch))
        names = sorted(each.name for each in Path(scratch).iterdir())
        (Path(scratch) / contents.name).write_text("\n".join(names), "utf-8")
        for made in Path(scratch).iterdir():
            if not (folder / made.name).exists():
                with replacing(folder / made.name) as temporary:
                    shutil.copyfile(made, temporary)
    return folder / f"{name}.toml"


def open_example(path: Path) -> None:
    """Show a scene in a window, or where there can be none, draw a picture from each of its cameras."""
    from veduta.cli.viewing import view
    from veduta.viewer.window import NoWindowError

    try:
        view(str(path))
    except NoWindowError as error:
        complain(str(error))
        scene = veduta.load(path)
        warn(scene.warnings)
        with veduta.Renderer() as renderer:
            for number, name in enumerate(list(scene.cameras) or [None], 1):
                picture = path.with_name(f"{path.stem}-{number}.png")
                renderer.render(scene, name).save(picture)
                print(f"Drew {picture}")
