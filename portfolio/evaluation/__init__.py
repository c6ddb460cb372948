"""Cross-validation, and what its results allow one to say."""
