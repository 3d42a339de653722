"""The tree of parts in a model file, whatever their shapes are made of."""

from dataclasses import dataclass, field

import numpy as np

from veduta.core.arrays import Array


@dataclass
class Part:
    """One node of a model's tree. In a list of parts, a parent comes before its children."""

    name: str
    parent: int = -1  # -1 at the top
    matrix: Array = field(default_factory=lambda: np.eye(4))  # to the parent's space, for column vectors
    shape: int = -1  # which of the model's shapes it shows, or -1; parts may share one
    materials: tuple[int, ...] = ()  # for each material slot of the shape, which of the model's materials
    instances: Array | None = None  # K x 4 x 4: the part and all below it stand at `matrix @ instances[k]`
