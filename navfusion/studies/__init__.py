"""Errors against a reference, and experiments that repeat runs."""
