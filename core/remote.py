"""A file behind a URL as a `Source`: near ranges share a request, and what has been fetched is kept in the cache."""

from contextlib import suppress

from veduta.core import cache
from veduta.core.errors import FileError
from veduta.core.fetching import Span, fetcher_for
from veduta.core.files import replacing
from veduta.core.sources import public_name, source_stem

_GAP, _LONGEST = 16 * 1024, 4 * 2**20  # bytes: worth fetching for nothing to save a request; of a merged request


class RemoteSource:
    def __init__(self, url: str, head: int) -> None:
        """Fetches the first `head` bytes, which tells the file's size and its version."""
        self.name, self._fetcher = public_name(url), fetcher_for(url)
        if isinstance(first := self._fetcher.fetch([(0, head)])[0], FileError):
            raise first
        self._head, self.size = first, self._fetcher.size
        state = f"{self._fetcher.version} {first.hex()}"
        self._folder = cache.cache_folder() / "downloads" / cache.download_name(url, state, source_stem(url))
        cache.remove_outdated(self._folder)
        cache.mark_used(self._folder)
        self._until_trim = 0

    def read(self, ranges: list[Span]) -> list[bytes]:
        """If a request fails, its error is raised, but what the others brought is kept for the next call."""
        parts = {span: self._kept(span) for span in ranges}
        missing = sorted(span for span, data in parts.items() if data is None)
        replies = self._fetcher.fetch(requests) if (requests := merged(missing)) else []
        for (first, last), data in zip(requests, replies, strict=True):
            if isinstance(data, bytes):
                for start, stop in (span for span in missing if first <= span[0] and span[1] <= last):
                    parts[start, stop] = part = data[start - first : stop - first]
                    self._keep((start, stop), part)
        if failures := [each for each in replies if isinstance(each, FileError)]:
            raise failures[0]
        return [parts[span] or b"" for span in ranges]

    def forget(self, start: int, stop: int) -> None:
        with suppress(OSError):
            (self._folder / f"{start}-{stop}").unlink()

    def _kept(self, span: Span) -> bytes | None:
        if span[0] == span[1] or span[1] <= len(self._head):
            return self._head[span[0] : span[1]]
        with suppress(OSError):
            return (self._folder / f"{span[0]}-{span[1]}").read_bytes()
        return None

    def _keep(self, span: Span, data: bytes) -> None:
        with suppress(FileError), replacing(self._folder / f"{span[0]}-{span[1]}") as temporary:
            temporary.write_bytes(data)
        self._until_trim -= len(data)
        if self._until_trim < 0:
            self._until_trim = cache.cache_limit() // 16
            cache.trim()


def merged(spans: list[Span]) -> list[Span]:
    """Requests that cover these ascending ranges."""
    requests: list[Span] = []
    for start, stop in spans:
        if requests and start - requests[-1][1] <= _GAP and stop - requests[-1][0] <= _LONGEST:
            requests[-1] = requests[-1][0], max(stop, requests[-1][1])
        else:
            requests.append((start, stop))
    return requests
