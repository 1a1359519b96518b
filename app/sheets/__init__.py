"""Spreadsheets in and out: file → grid of cells → table under its header → credits or trades."""
