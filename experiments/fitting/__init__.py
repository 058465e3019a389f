"""Fit a scenario on a graph to the years of first records."""
