"""Synthetic logs in the standard formats."""
