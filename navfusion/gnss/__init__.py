"""The one GNSS model: undifferenced, uncombined, for every mode."""
