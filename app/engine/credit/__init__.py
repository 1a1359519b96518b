"""Credit curves, first passage and ratings."""
