"""Confidence bands for the mean excess plot."""
