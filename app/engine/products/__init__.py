"""One file a product. Each turns its terms into claims that a state can value."""
