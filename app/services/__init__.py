"""What is answered at once, a use case a file."""
