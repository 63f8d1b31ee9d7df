"""What fitting and forecasting return, and how it is stored and exported."""
