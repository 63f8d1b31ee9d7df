"""Effects that do not drift, estimated by a regression whose errors are a time series.

`Layout` chooses the terms of a series, and `Regression` estimates them on a `Scale`.
"""
