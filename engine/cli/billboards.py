"""The command `billboards`."""

from typing import Annotated, Literal

import veduta
from veduta.cli import reports
from veduta.cli.options import Output, Reading, parsed
from veduta.core.files import refuse_overwriting


def _amount(text: str) -> str:
    from veduta.scene.billboards import length_or_share

    length_or_share(text)
    return text


def billboards(
    file: str,
    /,
    *,
    output: Output,
    error: Annotated[str, parsed(_amount)] = "1%",
    method: Literal["clusters", "hough", "simplify"] = "clusters",
    deviation: float = 60.0,
    texel: Annotated[str | None, parsed(_amount)] = None,
    reading: Reading = Reading(),
) -> None:
    """Write what is visible as a billboard cloud: a few textured quads in plain glTF.

    Args:
        output: The file to write, .glb or .gltf.
        error: The most that a point may be from its quad: a share of the longest side, or a length.
        method: How the quads are found.
        deviation: For clusters, the widest angle in degrees between a face and its quad.
        texel: The side of a texel, as a share or a length. By default, 0.7 of the error.
    """
    refuse_overwriting(output, file)
    with reading.open(file) as scene:
        made = veduta.billboards(scene, output, error=error, method=method, deviation=deviation, texel=texel)
    reached = f"{made['error']:.4g} m, {100 * made['error'] / made['size']:.3g}% of the longest side"
    reports.print_table(
        [("Wrote", str(output)), ("Quads", f"{made['quads']:,}"), ("Texels", f"{made['texels']:,}"), ("Error", reached)]
    )
