"""Individuals on a line."""
