"""Grids of scenarios that survive interruption."""
