"""Figures. A plot function takes an `ax` and returns it; none changes global state."""
