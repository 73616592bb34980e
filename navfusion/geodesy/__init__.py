"""Time, frames, rotations, gravity, Sun and Moon."""
