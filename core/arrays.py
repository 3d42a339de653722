"""Names for the arrays and tuples that pass between modules. Each alias says what its array holds."""

from collections.abc import Sequence
from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]  # inside a module, or where the docstring gives shape and type
Vec3: TypeAlias = tuple[float, float, float]
Point: TypeAlias = Sequence[float] | Array  # three numbers, as a caller may give them

Floats: TypeAlias = Annotated[NDArray[np.floating[Any]], "N"]
Integers: TypeAlias = Annotated[NDArray[np.integer[Any]], "N"]
Indices: TypeAlias = Annotated[NDArray[np.integer[Any]], "N rows of another array"]
Mask: TypeAlias = Annotated[NDArray[np.bool_], "N"]
Labels: TypeAlias = Annotated[NDArray[np.integer[Any]], "N: the number of the set that each item is in"]
Offsets: TypeAlias = Annotated[NDArray[np.integer[Any]], "N + 1: where each of N runs starts, and where the last stops"]
Records: TypeAlias = Annotated[NDArray[np.void], "N, of a structured dtype"]
Bytes: TypeAlias = Annotated[NDArray[np.uint8], "N raw bytes"]

FloatTable: TypeAlias = Annotated[NDArray[np.floating[Any]], "N x K; its owner says what the columns are"]
IntegerTable: TypeAlias = Annotated[NDArray[np.integer[Any]], "N x K; its owner says what the columns are"]
FloatArray: TypeAlias = Annotated[NDArray[np.floating[Any]], "of any shape, or of the one that its owner gives"]
Doubles: TypeAlias = Annotated[NDArray[np.float64], "of any shape, or of the one that its owner gives"]
IntegerArray: TypeAlias = Annotated[NDArray[np.integer[Any]], "of any shape, or of the one that its owner gives"]
Words: TypeAlias = Annotated[NDArray[np.uint32], "N x 4 words of 32 bits, packed for a shader"]

Vector: TypeAlias = Annotated[NDArray[np.floating[Any]], "3"]
Positions: TypeAlias = Annotated[NDArray[np.floating[Any]], "N x 3, metres"]
Coordinates: TypeAlias = Annotated[NDArray[np.floating[Any]], "N x 3, in a model's own unit"]
Corners: TypeAlias = Annotated[NDArray[np.floating[Any]], "N x 3 x 3: the corners of each triangle"]
Directions: TypeAlias = Annotated[NDArray[np.floating[Any]], "N x 3, of unit length"]
Triangles: TypeAlias = Annotated[NDArray[np.integer[Any]], "N x 3 vertex indices"]
Planes: TypeAlias = Annotated[NDArray[np.float64], "N x 4: a unit normal, and the offset in metres"]
Box: TypeAlias = Annotated[NDArray[np.float64], "2 x 3, metres: the least and the greatest corner"]
Boxes: TypeAlias = Annotated[NDArray[np.float64], "N x 2 x 3, metres"]
Rotation: TypeAlias = Annotated[NDArray[np.float64], "3 x 3"]
Matrix: TypeAlias = Annotated[NDArray[np.float64], "4 x 4, for column vectors"]
Matrices: TypeAlias = Annotated[NDArray[np.float64], "N x 4 x 4, for column vectors"]

Rgb: TypeAlias = Annotated[NDArray[np.floating[Any]], "3, linear RGB"]
Colors: TypeAlias = Annotated[NDArray[np.floating[Any]], "N x 3, linear RGB"]
Pixels: TypeAlias = Annotated[NDArray[np.uint8], "H x W x 3 or 4, row 0 on top"]
RadianceImage: TypeAlias = Annotated[NDArray[np.floating[Any]], "H x W x 3, linear RGB, row 0 on top"]
DepthImage: TypeAlias = Annotated[NDArray[np.floating[Any]], "H x W, metres along the view axis"]
ImageMask: TypeAlias = Annotated[NDArray[np.bool_], "H x W"]
NormalImage: TypeAlias = Annotated[NDArray[np.floating[Any]], "H x W x 3, of unit length or zero"]
IdImage: TypeAlias = Annotated[NDArray[np.integer[Any]], "H x W, with one number or more for each pixel"]
PoolTexels: TypeAlias = Annotated[NDArray[np.uint32], "N x 4 words of the GPU's geometry pool"]
