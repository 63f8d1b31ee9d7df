"""Whether new values are out of line with a fit."""
