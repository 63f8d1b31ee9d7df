"""The effects of a fit, as a table."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from betacast._util.bands import band_columns
from betacast.inference.capabilities import Effect


def effects_table(effects: Sequence[Effect], levels: float | Iterable[float]) -> pd.DataFrame:
    """A row for each effect, indexed by its name, and by its series first if there are several."""
    index = pd.Index([each.name for each in effects], name="effect", tupleize_cols=False)
    if any(each.series is not None for each in effects):
        series = pd.Index([each.series for each in effects], name="series", tupleize_cols=False)
        index = pd.MultiIndex.from_arrays([series, index])
    return pd.DataFrame(band_columns(np.array([each.draws for each in effects]).T, levels), index)
