"""Several series forecast together: a predictor for each, tied and held to a constraint."""
