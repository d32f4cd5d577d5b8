"""Names for the kinds of array that the numerical code passes about."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Bools = NDArray[np.bool_]

# glibc hands freed memory back to the system until it has seen one large block freed (mallopt(3), dynamic thresholds).
# Until then, a loop of small solves spends more time on page faults than on arithmetic. The block is never touched.
np.empty(8 * 2**20, np.uint8)
