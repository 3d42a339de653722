"""Reading and decoding pages, on threads that may wait for a disk or a network."""

import time
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import cache
from itertools import groupby
from typing import NamedTuple

from veduta.core.errors import VedutaError
from veduta.model.billboards.pages import CloudShape
from veduta.model.model import Shape
from veduta.streaming.charts import with_charts
from veduta.streaming.packing import Packed, pack

_READERS = 6  # more than there are cores on a small machine, since a request spends its time waiting


class Loaded(NamedTuple):
    pages: list[Packed | VedutaError]
    size: int  # in bytes
    seconds: float


@cache
def readers() -> Executor:
    return ThreadPoolExecutor(_READERS, thread_name_prefix="veduta-reader")


def load_pages(pages: list[tuple[Shape, int]]) -> Loaded:
    started, size = time.perf_counter(), 0
    results: list[Packed | VedutaError] = []
    for blocks, run in groupby(pages, lambda each: each[0].blocks):
        own = list(run)
        try:
            found = blocks.read_many([shape.first_block + page for shape, page in own])
        except VedutaError as error:
            results += [error] * len(own)
            continue
        for (shape, page), data in zip(own, found, strict=True):
            size += len(data) if isinstance(data, bytes) else 0
            results.append(_packed(shape, page, data) if isinstance(data, bytes) else data)
    return Loaded(results, size, time.perf_counter() - started)


def _packed(shape: Shape, page: int, data: bytes) -> Packed | VedutaError:
    try:
        packed = pack(shape.decode(page, data), shape.hierarchy.layout)
        return with_charts(packed, shape, page, data) if isinstance(shape, CloudShape) else packed
    except VedutaError as error:
        return error
