"""Simulated series with known calendar effects."""

import holidays
import numpy as np
import pandas as pd
from scipy.special import expit


def holiday_names(times, country="US", **options):
    """The name of each time's holiday, or an empty string."""
    calendar = holidays.country_holidays(country, language="en_US", **options)
    return np.array([calendar.get(date, "") for date in times.date])


def rates(times, effects=0.0, *, noise=0.05, seed=0):
    """A rate near 27% that is higher at weekends, with these effects on its logit."""
    errors = np.random.default_rng(seed).normal(0, noise, len(times))
    return pd.Series(expit(-1 + 0.3 * (times.day_of_week > 4) + effects + errors), times)


def share_inside(forecast, outcomes, level=95):
    table = forecast.to_frame(level)
    return np.mean((table[f"lo_{level}"] <= outcomes) & (outcomes <= table[f"hi_{level}"]))
