"""A whole study within one budget."""
