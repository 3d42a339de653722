"""The files of one export: the model's own, and those beside it that it names."""

import hashlib
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO
from zlib import crc32

from veduta.core.errors import FileError
from veduta.core.files import replacing
from veduta.core.text import printable
from veduta.materials.image import Image

_MAX_STEM = 64


class Output:
    """A model that is being written: the `stream` of its own file, and the files that go beside it."""

    def __init__(self, path: Path, stream: BinaryIO, pending: ExitStack) -> None:
        self.path, self.stream = path, stream
        self._pending = pending
        self._pictures: set[str] = set()

    def error(self, cause: str) -> FileError:
        return FileError(self.path, cause)

    def beside(self, ending: str, *blocks: bytes | memoryview) -> str:
        """Write a file that is named after the model, and return its name."""
        name = self._name(ending)
        with self._pending.enter_context(replacing(self.path.with_name(name))).open("wb") as stream:
            stream.writelines(blocks)
        return name

    def picture(self, image: Image) -> str:
        """Write a picture, and return its name. That comes from its content, so it replaces no other picture."""
        encoded, kind = image.portable()
        ending = f"_{hashlib.sha256(encoded).hexdigest()[:10]}.{'jpg' if kind == 'jpeg' else kind}"
        if ending not in self._pictures:
            self._pictures.add(ending)
            self.beside(ending, encoded)
        return self._name(ending)

    def _name(self, ending: str) -> str:
        """Many readers trip over a space or an escape. A checksum keeps "a b" and "a_b" from sharing their files."""
        stem = re.sub(r"[^\w.-]", "_", self.path.stem)[:_MAX_STEM]
        return stem + ("" if stem == self.path.stem else f"_{crc32(os.fsencode(self.path.stem)):08x}") + ending


@contextmanager
def writing(path: Path) -> Iterator[Output]:
    """No file takes its name until all are written, and the model's own does so last."""
    with replacing(path) as temporary, ExitStack() as pending, temporary.open("wb") as stream:
        yield Output(path, stream, pending)


def plain_name(name: str) -> str:
    """A name that cannot end a line of OBJ or MTL, carry it on, or start a comment in it."""
    return re.sub(r'[#\\"]', "_", printable(name))
