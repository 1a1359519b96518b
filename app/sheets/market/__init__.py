"""Sheets of curves, FX, volatilities, fixings and correlations."""
