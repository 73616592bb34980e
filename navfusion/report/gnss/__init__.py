"""The pages of the GNSS studies."""
