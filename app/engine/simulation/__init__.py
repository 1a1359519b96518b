"""The factors' model, random draws, paths and states."""
