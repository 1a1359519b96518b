"""Dates, curves and the market's data."""
