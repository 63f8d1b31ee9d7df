"""Awkward simulated series whose true forecasts are known, and the checks of a forecast of them."""
