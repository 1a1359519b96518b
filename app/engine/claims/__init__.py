"""The few kinds of claim that products are made of, each valued on any state."""
