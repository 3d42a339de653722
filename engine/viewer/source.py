"""The files that the viewer's scene came from, and whether they have changed on disk."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from veduta.core.cache import file_stamp
from veduta.core.sources import is_url
from veduta.scene.loading import load
from veduta.scene.scene import Scene

_POLL_SECONDS = 0.4


@dataclass(eq=False)
class Source:
    """The files or URLs that a scene was read from, and the function that reads them.

    `stamps` holds the `file_stamp` of each local file, the models' included, from when it was last read.
    `is_outdated` says that one of them has changed since.
    """

    files: tuple[str, ...]
    read: Callable[..., Scene] = load
    stamps: dict[Path, str] = field(default_factory=dict)
    is_outdated: bool = False
    _last_seen: dict[Path, str] = field(default_factory=dict)
    _next_look: float = 0.0

    @property
    def name(self) -> str:
        return Path(self.files[0].partition("?")[0]).name

    def note(self, models: list[Path]) -> None:
        """Take the files, and these models of the scene, as read in their present state."""
        paths = [*(Path(each).absolute() for each in self.files if not is_url(each)), *models]
        self.stamps, self.is_outdated = {each: file_stamp(each) for each in paths}, False

    def look(self) -> None:
        """Set `is_outdated` if a file has changed, and is the same at two polls in a row. Any thread may call this."""
        if time.monotonic() < self._next_look:
            return
        stamps, self._next_look = self.stamps, time.monotonic() + _POLL_SECONDS
        seen = {each: file_stamp(each) for each in stamps}
        self.is_outdated |= seen != stamps and seen == self._last_seen and stamps is self.stamps
        self._last_seen = seen
