"""Satellite clocks from a network of stations."""
