"""Handing out ranges of a linear space, and taking them back."""

from bisect import bisect


class Ranges:
    """First fit, which keeps what is in use low in the space. Free neighbours merge."""

    def __init__(self, size: int = 0) -> None:
        self.size = self.used = 0
        self._free: list[tuple[int, int]] = []  # (start, stop), in order
        self.grow(size)

    def grow(self, size: int) -> None:
        added, start, self.size = size - self.size, self.size, size
        self.used += added
        self.release(start, added)

    def take(self, count: int) -> int | None:
        """The start of `count` free places, or None."""
        for i, (start, stop) in enumerate(self._free):
            if stop - start >= count:
                self._free[i : i + 1] = [(start + count, stop)] if stop - start > count else []
                self.used += count
                return start
        return None if count else 0

    def release(self, start: int, count: int) -> None:
        if not count:
            return
        self.used -= count
        stop = start + count
        first = last = bisect(self._free, (start, stop))
        if first and self._free[first - 1][1] == start:
            first, start = first - 1, self._free[first - 1][0]
        if last < len(self._free) and self._free[last][0] == stop:
            last, stop = last + 1, self._free[last][1]
        self._free[first:last] = [(start, stop)]
