"""The `compare` command."""

import json as json_format
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from veduta.cli import reports
from veduta.cli.options import Drawing, Reading
from veduta.core.errors import InputError
from veduta.core.files import refuse_overwriting


def compare(
    a: str,
    b: str | None = None,
    /,
    *,
    output: Annotated[Path | None, Parameter(name=("--output", "-o"))] = None,
    json: bool = False,
    samples: int = 64,
    seed: int = 0,
    reading: Reading = Reading(),
    drawing: Drawing = Drawing(),
) -> None:
    """Measure how far a picture is from a reference, or a scene in real time from its path-traced picture.

    Args:
        a: A picture; or, alone, a scene file or a model.
        b: The reference picture.
        output: Write the FLIP error map: .png and .jpg in colour, .exr and .npy as values from 0 to 1.
        json: Print JSON.
        samples: For a scene, the paths to trace for each pixel.
        seed: For a scene, the seed of the paths.
    """
    from veduta.reference import comparing
    from veduta.render.output.saving import check_picture_suffix

    if output is not None:
        check_picture_suffix(output)
        refuse_overwriting(output, a, b or a)
    if b is not None:
        result = comparing.compare(a, b)
    elif Path(a).suffix.lower() in comparing.PICTURE_SUFFIXES:
        raise InputError(f"{a}: is a picture; name the reference picture too")
    else:
        with reading.open(a) as scene:
            camera = drawing.camera_in(scene)
            result = comparing.compare(scene, camera=camera, samples=samples, seed=seed, **drawing.settings)
    if output is not None:
        result.save(output)
    if json:
        print(json_format.dumps(result.figures(), indent=2))
        return
    reports.print_table(
        [
            ("Relative RMS", f"{result.relative_rms:.2%}"),
            ("Error", f"{result.error:.2%} (blurred, with highlights capped)"),
            ("Mean ratio", f"{result.mean_ratio:.4f}"),
            ("FLIP", f"{result.flip:.4f}"),
        ]
    )
