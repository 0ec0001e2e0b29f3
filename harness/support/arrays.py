"""Array type aliases, and arithmetic that gives NaN where a value is undefined."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.float64]
# A row of a table, by column name.
Row = dict[str, Any]


def ratio(numerator: Any, denominator: Any) -> Floats:
    """Divide elementwise, giving NaN where the denominator is not positive."""
    return np.asarray(np.divide(numerator, np.where(denominator > 0, denominator, np.nan)))


def nanmean(values: Any, axis: int = 0) -> Floats:
    """Return `numpy.nanmean` without its warning for slices that are all NaN."""
    return ratio(np.nansum(values, axis=axis), (~np.isnan(values)).sum(axis=axis))
