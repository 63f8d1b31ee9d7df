"""Rows with sample sizes and sources, as measurements of a rate that another model forecasts."""
