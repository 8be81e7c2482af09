"""Tests that a study can measure the size and power of. A file's name is its test's."""
