"""Which points lie on a border between sets of clusters, and so must not move."""

import numpy as np

from veduta.core.arrays import Indices, Labels, Mask
from veduta.lod.arrays import PointKeys
from veduta.lod.build.weld import unique_keys


def set_labels(sets: list[Indices]) -> Labels:
    """For each item of a partition, the number of its set."""
    labels = np.empty(sum(map(len, sets)), np.int32)
    labels[np.concatenate(sets)] = np.repeat(np.arange(len(sets)), [len(each) for each in sets])
    return labels


def shared_points(points: Labels, first: Indices, labels: Labels) -> Mask:
    """Which points have vertices of more than one label. `points` and `first` are as `unique_keys` gives them."""
    shared = np.zeros(len(first), bool)
    shared[points[labels != labels.take(first).take(points)]] = True
    return shared


def is_among(distinct_keys: PointKeys, others: PointKeys) -> Mask:
    """Which of `distinct_keys` are also in `others`. Unlike `np.isin`, it sorts nothing."""
    number, _ = unique_keys(np.concatenate([distinct_keys, others]))
    among = np.zeros(len(number), bool)
    among[number[len(distinct_keys) :]] = True
    return among[: len(distinct_keys)]
