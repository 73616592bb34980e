"""The filter, its smoother and integer least squares. Knows no sensor."""
