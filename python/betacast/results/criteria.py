"""Information criteria from their pointwise ingredients."""

import pandas as pd


def total_criteria(pointwise: pd.DataFrame) -> dict[str, float]:
    """LPML, DIC and WAIC of the observations in the rows of `Fit._pointwise`."""
    total = pointwise.sum()
    return {
        "lpml": float(total["ln_cpo"]),
        "dic": float(2 * total["plug_in"] - 4 * total["mean"]),
        "waic": float(2 * total["variance"] - 2 * total["ln_mean"]),
    }
