"""Byte ranges of a remote file: over HTTP, or through any other file system of fsspec.

Each range is tried again by itself, and no bytes are returned that may belong to another version of the file.
"""

import asyncio
import random
import re
import time
from collections.abc import Mapping
from contextlib import suppress
from email.utils import parsedate_to_datetime
from typing import Any, Protocol
from urllib.parse import unquote

import fsspec
from fsspec.asyn import sync

from veduta.core.errors import FileError
from veduta.core.sources import public_name

Span = tuple[int, int]  # the first byte, and the one after the last

PAUSES = (0.1, 0.2, 0.4, 0.8, 1.6, 3.2)  # the most seconds before each retry; half of each is left to chance
_LONGEST_RETRY_AFTER = 30.0  # seconds
_SILENCE = 15  # seconds without a byte that end a try
_PATIENCE = 50  # seconds without progress after which no other try is begun
_PROGRESS = 64 * 1024  # bytes that make a cut reply count as progress; so does an eighth of what was missing
_WHOLE_FILE_TRIES = 3  # before a server that has never sent a range is taken to send none
_SIGNED = re.compile(r"https?://(?=.*\?)[!$-?A-~]+")  # with a query, and nothing left to escape
_SESSION = {"trust_env": True, "requote_redirect_url": False}  # a redirect may lead to a signed URL too

# Keys of fsspec's `info`, in lower case, that tell a file's versions apart. Others, such as the access time,
# change while the file does not.
_CONTENT_KEYS = ("etag", "generation", "sha", "blob_id", "crc")
_TIME_KEYS = ("mtime", "lastmodified", "last_modified", "modify", "modificationtime", "updated", "created", "ino")


class Fetcher(Protocol):
    """`size` and `version` are known after the first fetch. Any thread may fetch."""

    size: int
    version: str

    def fetch(self, spans: list[Span]) -> list[bytes | FileError]:
        """The bytes of each range, as far as the file reaches, or why they could not be had."""


def fetcher_for(url: str) -> Fetcher:
    try:
        return _HttpFetcher(url) if url.lower().startswith(("http://", "https://")) else _FileSystemFetcher(url)
    except (ImportError, ValueError) as error:
        raise FileError(public_name(url), f"cannot read this kind of URL: {error}") from None
    except Exception as error:  # some file systems connect, or open an archive, at once
        raise FileError(public_name(url), f"cannot read: {error}") from None


class _TransientError(Exception):
    """A failure that is worth another try, after at least `retry_after` seconds, up to `most_tries` in all."""

    def __init__(self, cause: str, retry_after: float = 0.0, most_tries: int | None = None) -> None:
        super().__init__(cause)
        self.retry_after, self.most_tries = retry_after, most_tries


class _Backoff:
    """The tries of one range since it last made progress: exponential backoff with jitter."""

    def __init__(self, name: str) -> None:
        self._name, self._tries, self._started = name, 0, time.monotonic()

    def pause_after(self, error: _TransientError) -> float:
        """Seconds to wait before the next try. Raises a `FileError` if there is to be none."""
        self._tries += 1
        if self._tries > len(PAUSES) or self._tries == error.most_tries or time.monotonic() > self._started + _PATIENCE:
            raise FileError(self._name, f"{error} ({self._tries} tries)") from None
        return max(PAUSES[self._tries - 1] * random.uniform(0.5, 1), error.retry_after)


class _HttpFetcher:
    """It makes its own requests: fsspec's `cat_file` would take a whole file, or a changed one, for a range."""

    def __init__(self, url: str) -> None:
        self.size, self.version = 0, ""
        self._url, self._name = url, public_name(url)
        self._system = fsspec.filesystem("http", client_kwargs=dict(_SESSION))
        self._validators: dict[str, str] = {}  # the ETag and Last-Modified first seen
        self._location: Any = None  # the URL that the last redirect led to
        self._wasted_locations = 0  # in a row that failed at their first use, as one-time links do
        self._not_before = 0.0  # by the monotonic clock: a Retry-After holds for all ranges

    def fetch(self, spans: list[Span]) -> list[bytes | FileError]:
        return sync(self._system.loop, self._fetch_all, spans)

    async def _fetch_all(self, spans: list[Span]) -> list[bytes | FileError]:
        return await asyncio.gather(*map(self._fetch_range, spans))

    async def _fetch_range(self, span: Span) -> bytes | FileError:
        """A try that is cut short is continued from where it ended."""
        received, backoff = bytearray(), _Backoff(self._name)
        try:
            while True:
                if (wait := self._not_before - time.monotonic()) > 0:
                    await pause(wait)
                before = len(received)
                try:
                    await self._try_location(span, received)
                    return bytes(received)
                except _TransientError as error:
                    self._not_before = max(self._not_before, time.monotonic() + error.retry_after)
                    if len(received) - before >= min(_PROGRESS, (span[1] - span[0] - before) / 8):
                        backoff = _Backoff(self._name)
                    else:
                        await pause(backoff.pause_after(error))
        except FileError as error:
            return error

    async def _try_location(self, span: Span, received: bytearray) -> None:
        """Ask where the last redirect led. If nothing comes from there, as when the link has expired, ask anew."""
        if (location := self._location) is not None:
            before = len(received)
            try:
                await self._request(location, span, received)
                self._wasted_locations = 0
                return
            except (FileError, _TransientError) as error:
                if len(received) > before or (isinstance(error, _TransientError) and error.retry_after):
                    raise
            if self._location is location:
                self._location, self._wasted_locations = None, self._wasted_locations + 1
        await self._request(None, span, received)

    async def _request(self, location: Any, span: Span, received: bytearray) -> None:
        """Add to `received` what it lacks of the range, or as much of that as arrives."""
        import aiohttp
        import yarl

        start = span[0] + len(received)
        headers = {"Range": f"bytes={start}-{span[1] - 1}", "Accept-Encoding": "identity"}
        timeout = aiohttp.ClientTimeout(total=300, sock_connect=_SILENCE, sock_read=_SILENCE)
        session = await self._system.set_session()
        try:
            # aiohttp would escape the URL anew, and a signature holds only for its own spelling.
            url = location or yarl.URL(self._url, encoded=bool(_SIGNED.fullmatch(self._url)))
            async with session.get(url, headers=headers, timeout=timeout) as reply:
                self._check_reply(reply, start)
                if reply.history and self._wasted_locations < 2:
                    keeps_login = url.user is not None and reply.url.origin() == url.origin()
                    self._location = (
                        reply.url.with_user(url.user).with_password(url.password) if keeps_login else reply.url
                    )
                length = min(span[1], self.size) - span[0]
                with suppress(aiohttp.ClientPayloadError):
                    while len(received) < length and (more := await reply.content.read(length - len(received))):
                        received += more
                if len(received) < length:
                    raise _TransientError(f"the server's reply for bytes {span[0]} to {span[1]} was cut short")
        except aiohttp.ClientSSLError as error:  # which can be a ValueError too
            cause = getattr(error.__cause__, "verify_message", None) or "it does not speak TLS"
            raise FileError(self._name, f"no secure connection to the server: {cause}") from None
        except aiohttp.TooManyRedirects:
            raise FileError(self._name, "the server redirects it without end") from None
        except (aiohttp.InvalidURL, ValueError):
            raise FileError(self._name, "is not a valid URL") from None
        except TimeoutError:
            raise _TransientError("the server does not answer") from None
        except (aiohttp.ClientError, OSError) as error:
            cause = getattr(error, "strerror", None) or type(error).__name__
            raise _TransientError(f"cannot reach the server: {cause}") from None

    def _check_reply(self, reply: Any, start: int) -> None:
        answer = f"the server answers {reply.status} {reply.reason}"
        if reply.status >= 500 or reply.status in (408, 429):
            raise _TransientError(answer, retry_after(reply.headers))
        if reply.status == 200:  # as a CDN may answer until it has the file itself
            cause = "the server does not send byte ranges; download the file, or use one that does"
            raise _TransientError(cause, most_tries=None if self.version else _WHOLE_FILE_TRIES)
        if reply.status == 416:
            raise _changed(self._name) if self.version else FileError(self._name, "the file is empty")
        if reply.status != 206:
            raise FileError(self._name, answer)
        given = re.fullmatch(r"bytes (\d{1,18})-\d+/(\d{1,18})", reply.headers.get("Content-Range", ""))
        if given is None or not int(given[1]) == start < int(given[2]):
            raise FileError(self._name, "the server sent another range than was asked for")
        self._check_version(int(given[2]), reply.headers)

    def _check_version(self, size: int, headers: Mapping[str, str]) -> None:
        """The size must agree, and the ETag, or failing that the date. A proxy may weaken an ETag, or leave it out."""
        validators = {key: headers[key].removeprefix("W/") for key in ("ETag", "Last-Modified") if key in headers}
        if not self.version:
            self.size, self.version = size, f"{size} {next(iter(validators.values()), None)}"
        shared = next((key for key in validators if key in self._validators), None)
        if size != self.size or (shared and validators[shared] != self._validators[shared]):
            raise _changed(self._name)
        self._validators = validators | self._validators


class _FileSystemFetcher:
    """A reply does not tell its version here, so the file is looked at before the first read and after each batch."""

    def __init__(self, url: str) -> None:
        self.size, self.version, self._name = 0, "", public_name(url)
        is_local = url.lower().startswith("file:")  # fsspec takes its path as it is, escapes and all
        self._system, self._path = fsspec.core.url_to_fs(unquote(url) if is_local else url)

    def fetch(self, spans: list[Span]) -> list[bytes | FileError]:
        parts: list[bytes | FileError] = []
        try:
            if not self.version:
                self._retried(self._check_version)
            for span in spans:
                parts.append(self._retried(self._read, span))
        except FileError as error:
            if not parts:
                return [error] * len(spans)
            parts += [error] * (len(spans) - len(parts))
        try:
            self._retried(self._check_version)
        except FileError as error:
            return [error] * len(spans)
        return parts

    def _retried(self, call: Any, *arguments: Any) -> Any:
        backoff = _Backoff(self._name)
        while True:
            try:
                return call(*arguments)
            except FileNotFoundError:
                raise FileError(self._name, "no such file") from None
            except FileError:
                raise
            except Exception as error:  # each file system has errors of its own
                time.sleep(backoff.pause_after(_TransientError(f"cannot read: {error}")))

    def _read(self, span: Span) -> bytes:
        start, stop = span[0], min(span[1], self.size)
        try:
            data = self._system.cat_file(self._path, start=start, end=stop)  # for S3, the second argument is a version
            if len(data) != stop - start:
                raise OSError(f"the reply for bytes {start} to {stop} was cut short")
        except Exception:
            self._check_version()  # a file that has shrunk is not worth another try
            raise
        return data

    def _check_version(self) -> None:
        self._system.invalidate_cache()  # file systems are shared, and remember what they were told of files
        info = {key.lower(): value for key, value in self._system.info(self._path).items()}
        content = [info[key] for key in _CONTENT_KEYS if info.get(key) is not None]
        tags = content[:1] or [info[key] for key in _TIME_KEYS if key in info] or [self._system.ukey(self._path)]
        version = " ".join(map(str, [info["size"], *tags]))
        if not self.version:
            self.size, self.version = int(info["size"]), version
        elif version != self.version:
            raise _changed(self._name)


async def pause(seconds: float) -> None:
    """Every wait between HTTP requests goes through here."""
    await asyncio.sleep(seconds)


def retry_after(headers: Mapping[str, str]) -> float:
    """The seconds that a reply asks us to wait, within a bound. A date counts from the server's own, not our clock."""
    asked = headers.get("Retry-After", "").strip()
    try:
        if asked.isdecimal():
            return min(float(asked), _LONGEST_RETRY_AFTER)
        now = parsedate_to_datetime(headers["Date"]).timestamp() if "Date" in headers else time.time()
        return min(max(parsedate_to_datetime(asked).timestamp() - now, 0.0), _LONGEST_RETRY_AFTER)
    except (ValueError, OverflowError, OSError):
        return 0.0


def _changed(name: str) -> FileError:
    return FileError(name, "has changed on the server since it was opened; open it again")
