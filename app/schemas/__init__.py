"""The wire format, and its translation into engine objects."""
