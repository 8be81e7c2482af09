"""Choosing the threshold: the model of Wong and Li, and its competitors."""
