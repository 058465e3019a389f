"""Estimates with 95% intervals, from independent replicates."""
