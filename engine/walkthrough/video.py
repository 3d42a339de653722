"""Pictures as a film: MP4 and WebM through FFmpeg, GIF and WebP through Pillow."""

import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path

from veduta.core.arrays import Array
from veduta.core.errors import FileError, import_extra
from veduta.core.files import replacing

_CODECS = {
    ".mp4": "-c:v libx264 -crf 18 -movflags +faststart",
    ".webm": "-c:v libvpx-vp9 -crf 28 -b:v 0 -cpu-used 4",
}
SUFFIXES = (*_CODECS, ".gif", ".webp")

# Players need 4:2:0, which needs even sides. Unless told, FFmpeg converts by BT.601 and they decode by BT.709.
_FOR_PLAYERS = (
    "-vf pad=ceil(iw/2)*2:ceil(ih/2)*2,scale=out_color_matrix=bt709 -pix_fmt yuv420p"
    " -colorspace bt709 -color_primaries bt709 -color_trc iec61966-2-1"
)
_SLOWEST, _FASTEST, _FASTEST_ANIMATION = 1.0, 60.0, 50.0  # browsers slow down a GIF whose frames are under 20 ms


def check_encoder(path: Path) -> None:
    if path.suffix.lower() in _CODECS:
        _ffmpeg(path)


def write_video(path: Path, pictures: Iterator[Array], rate: float) -> None:
    """`pictures` are H x W x 3 bytes, and `rate` is in frames a second."""
    rate = min(max(rate, _SLOWEST), _FASTEST)
    with replacing(path) as temporary:
        if path.suffix.lower() not in _CODECS:
            _animate(temporary, pictures, min(rate, _FASTEST_ANIMATION))
        elif failure := _encode(_ffmpeg(path), temporary, pictures, rate):
            raise FileError(path, f"cannot write: {failure}")


def _ffmpeg(path: Path) -> str:
    module = import_extra("imageio_ffmpeg", "video", f"writing {path.suffix} (unlike .gif and .webp)")
    try:
        return module.get_ffmpeg_exe()
    except RuntimeError as error:
        raise FileError(path, f"cannot write: {error}") from error


def _animate(path: Path, pictures: Iterator[Array], rate: float) -> None:
    import PIL.Image

    images = map(PIL.Image.fromarray, pictures)
    next(images).save(path, save_all=True, append_images=images, duration=round(1000 / rate), loop=0, quality=85)


def _encode(ffmpeg: str, path: Path, pictures: Iterator[Array], rate: float) -> str | None:
    """Returns what went wrong. imageio-ffmpeg's own writer ignores the exit status, and would pass half a film."""
    first = next(pictures)
    source = f"-f rawvideo -pix_fmt rgb24 -s {first.shape[1]}x{first.shape[0]} -r {rate:.4f} -i -"
    options = f"-y -loglevel error {source} {_FOR_PLAYERS} {_CODECS[path.suffix.lower()]}"
    with tempfile.TemporaryFile() as log:
        command = [ffmpeg, *options.split(), f"file:{path}"]
        encoder = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log)
        assert encoder.stdin is not None
        try:
            with suppress(OSError):  # the encoder has ended, and its log says why. Windows raises no BrokenPipeError
                encoder.stdin.writelines(each.tobytes() for each in chain([first], pictures))
        finally:
            encoder.communicate()
        log.seek(0)
        said = log.read(400).decode(errors="replace").strip()
    return f"FFmpeg ended with status {encoder.returncode}: {said}" if encoder.returncode else None
