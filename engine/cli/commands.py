"""The commands. Each imports what it needs when it runs, so that `--help` is quick."""

import json as json_format
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any, Literal

from cyclopts import App, Parameter

import veduta
from veduta.cli import btf, reports
from veduta.cli.baking import bake
from veduta.cli.benching import bench
from veduta.cli.billboards import billboards
from veduta.cli.comparing import compare
from veduta.cli.options import Axis, Drawing, Length, Memory, Output, Reading
from veduta.cli.synthesizing import synthesize
from veduta.cli.terminal import warn
from veduta.cli.viewing import view
from veduta.core.errors import InputError
from veduta.core.files import refuse_overwriting
from veduta.core.units import MIB, byte_count

_SAMPLES = 64

app = App(
    name="veduta",
    help="Review huge CAD and scanned models.\n\nFILE is a scene file, a model, or a built .veduta file."
    " With --debug, an error shows its traceback.",
    version=veduta.__version__,
    help_format="plaintext",
    default_parameter=Parameter(negative=()),
)


app.command(view, sort_key=0)


@app.command(sort_key=1)
def render(
    file: str,
    /,
    *,
    output: Output,
    pass_name: Annotated[Literal["color", "depth", "normal", "node", "clusters"], Parameter(name="--pass")] = "color",
    reference: bool = False,
    samples: int = _SAMPLES,
    seed: int = 0,
    reading: Reading = Reading(),
    drawing: Drawing = Drawing(),
) -> None:
    """Draw a picture, without a window.

    Args:
        output: .png and .jpg are tone-mapped; .exr and .npy are linear, before exposure.
        pass_name: What each pixel holds. Depth is metres along the view axis, infinite where nothing is hit.
        reference: Path-trace the picture on the CPU.
        samples: With --reference, the paths for each pixel.
        seed: With --reference, the seed of the paths.
    """
    from veduta.render.output.saving import check_picture_suffix

    check_picture_suffix(output)
    if reference:
        if pass_name != "color":
            raise InputError(f"--reference traces only the colour, not --pass {pass_name}")
        with reading.open(file) as scene:
            size = drawing.settings["size"]
            veduta.render_reference(scene, drawing.camera_in(scene), size=size, samples=samples, seed=seed).save(output)
        return
    from veduta.gpu.device import opening_device

    if (samples, seed) != (_SAMPLES, 0):
        warn(["--samples and --seed count only with --reference"])
    with ExitStack() as stack:
        with opening_device():
            scene = stack.enter_context(reading.open(file))
        renderer = stack.enter_context(veduta.Renderer(**drawing.settings))
        scene.render.antialias &= pass_name == "color"
        frame = renderer.render(scene, drawing.camera_in(scene))
        frame.save(output, pass_name)
        if (error := frame.stats.pixel_error) > 1.05 * drawing.pixel_error:
            advice = "; raise --gpu-memory to lower it" * (
                2 * frame.stats.gpu_mib * MIB > byte_count(drawing.gpu_memory)
            )
            scene.warnings.append(f"the pixel error may be up to {error:.1f}{advice}")
        if not frame.stats.triangles and (frame.node < 0).all():
            cause = "nothing in the scene is visible" if scene.bounds is None else "the camera sees none of the scene"
            scene.warnings.append(f"the picture is empty: {cause}")
        del frame  # or closing the renderer would fetch all its passes


app.command(bench, sort_key=2)


@app.command(sort_key=3)
def build(
    model: str,
    /,
    *,
    output: Output,
    unit: Length = None,
    up: Axis = None,
    sew_tolerance: Length = None,
    lod: Literal["auto", "billboards", "btf-billboards"] = "auto",
    memory: Memory = None,
    scheduler: str | None = None,
) -> None:
    """Build a model ahead of time into a .veduta file.

    Args:
        output: The file to write.
        unit: The length of one step of the model's coordinates, such as mm.
        up: The model's up axis: x, y or z, with an optional sign.
        sew_tolerance: The widest gap between CAD faces to close, such as "0.1 mm".
        lod: Which meshes get billboard clouds: those that need them, all, or all with BTF textures.
        memory: The most memory to use, such as 2GiB. The build then works on disk, and resumes if it is stopped.
        scheduler: The address of a Dask scheduler whose workers are to do the work.
    """
    reading: dict[str, Any] = {"unit": unit, "up": up, "sew_tolerance": sew_tolerance}
    warn(veduta.build(model, output, **reading, lod=lod, memory=memory, scheduler=scheduler))
    reports.print_table([("Built", str(output)), ("Size", f"{output.stat().st_size:,} bytes")])


@app.command(sort_key=4)
def info(file: str, /, *, json: bool = False, verify: bool = False, reading: Reading = Reading()) -> None:
    """Say what a file holds.

    Args:
        json: Print JSON.
        verify: Check every stored block first.
    """
    with reading.open(file) as scene:
        summary = veduta.info(scene, verify=verify)
    if json:
        print(_json(summary))
    else:
        reports.print_table(reports.info_rows(summary) + [("Blocks", "all sound")] * verify)


@app.command(sort_key=5)
def export(
    file: str,
    /,
    *,
    output: Output,
    tolerance: Length = None,
    triangles: int | None = None,
    output_unit: Length = None,
    output_up: Axis = None,
    reading: Reading = Reading(),
) -> None:
    """Write what is visible as PLY, STL, OBJ, glTF or GLB.

    Args:
        output: The file to write; its suffix chooses the format.
        tolerance: The most that it may be from the true surface, such as "0.2 mm".
        triangles: The most triangles that it may have.
        output_unit: The unit to write in. By default, metres.
        output_up: The up axis to write with. By default, y.
    """
    from veduta.exporters.formats import check_suffix

    check_suffix(output)
    refuse_overwriting(output, file)
    with reading.open(file) as scene:
        frame: dict[str, Any] = {"unit": "m" if output_unit is None else output_unit, "up": output_up or "y"}
        count = veduta.export(scene, output, tolerance=tolerance, triangles=triangles, **frame)
    reports.print_table([("Wrote", str(output)), ("Triangles", f"{count:,}")])


app.command(synthesize, sort_key=5.3)
app.command(btf.app)
app.command(bake, sort_key=5.4)
app.command(billboards, sort_key=5.1)
app.command(compare, sort_key=5.5)


@app.command(sort_key=6)
def demo(name: str | None = None, /, *, output: Output = Path("demo"), open: bool = False) -> None:
    """Write an example scene and its models, to open and to edit. Files that are there already are kept.

    Args:
        name: Which example. By default, the gallery; a wrong name lists them all.
        output: The folder to write to.
        open: Then open it in a window, or where there can be none, draw a picture from each camera.
    """
    from veduta.cli.examples import open_example, write_example

    path = write_example(name, output)
    print(path, flush=True)
    if open:
        open_example(path)
    else:
        print(f'Open it with: veduta view "{path}"', file=sys.stderr)


@app.command(sort_key=7)
def cache(action: Literal["list", "clear"] = "list", /, *, clear: bool = False) -> None:
    """List or clear the cache of builds and downloads. VEDUTA_CACHE moves it, and VEDUTA_CACHE_LIMIT bounds it.

    Args:
        clear: The same as the action "clear".
    """
    from veduta.core import cache as store

    clear = clear or action == "clear"
    entries = store.clear() if clear else store.entries()
    rows = [(f"{entry.size / MIB:,.1f} MiB", entry.source) for entry in entries]
    total = f"{sum(entry.size for entry in entries) / MIB:,.1f} MiB"
    limit = "removed from" if clear else f"of {store.cache_limit() / MIB:,.0f} MiB allowed in"
    reports.print_table([*rows, (total, f"{limit} {store.cache_folder()}")])


@app.command(sort_key=8)
def doctor() -> None:
    """Check the GPU, the window, the extras and the cache, and say what to install."""
    from veduta.cli.doctor import examine

    rows, can_draw = examine()
    reports.print_table(rows)
    if not can_draw:
        raise InputError("nothing can be drawn on this machine until a driver is installed")


def _json(value: Any) -> str:
    return json_format.dumps(value, indent=2, allow_nan=False)
