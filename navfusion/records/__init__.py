"""The typed arrays that cross layers, and the error type."""
