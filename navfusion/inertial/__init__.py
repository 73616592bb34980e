"""Strapdown mechanization, its error model, alignment and the vehicle's aids."""
