"""Tables of a weighted bridge statistic, by interval and probability."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from evtsim._tables.format import Table

KIND = "bridge_quantiles"
AXES = ()


def columns(table: Table, selection: Mapping[str, Sequence[float]]) -> dict[str, list[Any]]:
    """Every entry, as columns."""
    lows, highs, probabilities = (table.axes[axis] for axis in ("from", "to", "probability"))
    return {
        "from": np.repeat(lows, probabilities.size).tolist(),
        "to": np.repeat(highs, probabilities.size).tolist(),
        "probability": np.tile(probabilities, lows.size).tolist(),
        "value": table.arrays["value"].ravel().tolist(),
        "value_se": table.arrays["value_se"].ravel().tolist(),
    }
