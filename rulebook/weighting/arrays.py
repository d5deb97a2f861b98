"""Array types and the few group operations that everything here is built from."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Codes = NDArray[np.int64]
Mask = NDArray[np.bool_]

# A group this close to its bound, as a share of its parent, is on it.
TOLERANCE = 1e-12


def sums(codes: Codes, values: Floats | Mask, size: int = 0) -> Floats:
    return np.bincount(codes, values, size).astype(np.float64, copy=False)


def ratio(top: Floats, bottom: Floats) -> Floats:
    """`top / bottom`, and zero where there is nothing to divide by."""
    out = np.zeros(len(top))
    np.divide(top, bottom, out=out, where=bottom > 0)
    return out


def share_in(codes: Codes, values: Floats) -> Floats:
    """Each value's share of the total that has its code."""
    return ratio(values, sums(codes, values)[codes])


def combine(*columns: Codes | Mask | Floats) -> Codes:
    """Dense codes for the distinct combinations of the columns."""
    codes = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        values, inverse = np.unique(column, return_inverse=True)
        codes = np.unique(codes * len(values) + inverse, return_inverse=True)[1]
    return codes
