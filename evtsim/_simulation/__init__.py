"""Simulated critical values, draws and paths."""
