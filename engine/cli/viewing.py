"""The command that opens the window."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from veduta.cli.options import Drawing, Reading
from veduta.cli.terminal import plain, warn
from veduta.core.sources import is_url


def view(
    *files: str,
    panels: Annotated[bool | None, Parameter(negative="--no-panels")] = None,
    frame_rate: float | None = None,
    reading: Reading = Reading(),
    drawing: Drawing = Drawing(),
) -> None:
    """Open files in a window, or an empty window to drop them on. Press H there for help. Measurements are printed.

    Args:
        files: Scene files and models, which are shown together.
        panels: Whether to start with the panels. By default, if there is room.
        frame_rate: The frames a second to hold while the camera moves: 30 by default, or 10 on a software driver.
    """
    from veduta.viewer.source import Source
    from veduta.viewer.window import Window

    if not all(is_url(each) or Path(each).exists() for each in files):
        reading.load(*files)  # a wrong name is more useful to hear than that there is no display
    window = Window(title="Veduta", panels=panels, frame_rate=frame_rate, **drawing.settings)
    window.on_measure(lambda measurement: print(plain(str(measurement)), flush=True))
    window.on_warning(lambda message: warn([message]))
    if files:
        window.open_first(Source(files, reading.load), drawing.camera_in)
    window.run()
