"""The `btf` commands."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated, Literal

from cyclopts import App, Parameter

import veduta
from veduta.cli import reports
from veduta.cli.options import Length, Output
from veduta.core.errors import FileError
from veduta.core.files import refuse_overwriting

app = App(name="btf", sort_key=5.2, help="Compress a measured material, or simulate one from maps.")

Method = Literal["lpca", "reflectance-field"]


@app.command
def compress(
    measurement: Path,
    /,
    *,
    output: Output,
    method: Method = "lpca",
    clusters: int | None = None,
    components: int = 8,
    size: Length = None,
    gamma: float | None = None,
    cosine: Annotated[bool | None, Parameter(negative="--no-cosine")] = None,
    sheet: Path | None = None,
) -> None:
    """Compress the photographs of a material to a .vbtf file.

    Args:
        measurement: A Bonn .zip or folder, a UBO2014 .btf, an RTI .lp, or a .csv table of pictures and directions.
        output: The .vbtf file.
        method: Clustered local PCA, or lobes fitted for each view.
        clusters: By default 32, or 1024 for reflectance fields. 0 gives plain PCA, or lobes for every texel.
        components: Of each cluster in local PCA.
        size: The sample's true width: by default what the file says, or 10 cm.
        gamma: Of 8-bit pictures: by default 2.2.
        cosine: Whether the pictures include the cosine of the light's angle. Photographs do.
        sheet: Also write a picture of originals, decoded pictures and their differences.
    """
    _check_outputs(output, sheet, measurement)
    btf = veduta.Btf.compress(
        measurement,
        method=method,
        clusters=clusters,
        components=components,
        size=size,
        gamma=gamma,
        cosine=cosine,
        sheet=sheet,
    )
    _save(btf, output)


@app.command
def simulate(
    height: str,
    *,
    output: Output,
    albedo: str | None = None,
    roughness: str | None = None,
    size: Length = None,
    depth: Length = None,
    texels: int | None = None,
    directions: int = 81,
    method: Method = "lpca",
    clusters: int | None = None,
    components: int = 8,
    sheet: Path | None = None,
) -> None:
    """Make a BTF by tracing rays through a height map, with shadows, masking and interreflection.

    Args:
        height: A height map, a folder of maps, or one of leather, knit and wood.
        output: The .vbtf file.
        albedo: A picture, or a colour such as "#7c1c1a".
        roughness: A picture, or a number from 0 to 1.
        size: The true width of the maps: by default 10 cm.
        depth: From black to white in the height map: by default 2% of the width.
        texels: The result's width: by default that of the maps, up to 256.
        directions: How many views, and how many lights.
        method: As for compress, like the next three.
    """
    _check_outputs(output, sheet, *filter(None, (height, albedo, roughness)))
    finish: str | float | None = roughness
    with suppress(ValueError):
        finish = float(roughness or "")
    btf = veduta.Btf.simulate(
        height,
        albedo,
        finish,
        size=size,
        depth=depth,
        texels=texels,
        directions=directions,
        method=method,
        clusters=clusters,
        components=components,
        sheet=sheet,
    )
    _save(btf, output)


def _check_outputs(output: Path, sheet: Path | None, *inputs: Path | str) -> None:
    if output.suffix.lower() != ".vbtf":
        raise FileError(output, "a BTF is written as .vbtf")
    for each in filter(None, (output, sheet)):
        refuse_overwriting(each, *inputs)


def _save(btf: "veduta.Btf", output: Path) -> None:
    btf.save(output)
    assert btf.error is not None
    (rows, columns), stored, (rms, mean) = btf.shape, output.stat().st_size, btf.error
    values = len(btf.views) * len(btf.lights) * rows * columns * 3
    reports.print_table(
        [
            (str(output), f"{len(btf.views)} views x {len(btf.lights)} lights x {columns} x {rows} texels"),
            ("size", f"{stored / 1e6:.2f} MB"),
            ("ratio", f"{values / stored:.1f} : 1, against a byte for each value"),
            ("RMS error", f"{rms:.2%} of full scale, {rms / (mean or 1):.1%} of the mean, on linear values"),
        ]
    )
