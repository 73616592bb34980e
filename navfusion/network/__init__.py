"""Products from reference stations."""
