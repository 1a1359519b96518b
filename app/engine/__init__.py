"""The pricing engine: NumPy and SciPy, with no I/O, clock or global state."""

# Raise it whenever a change moves a simulated figure: chunks of two versions must not be merged.
ENGINE_VERSION = "2"
