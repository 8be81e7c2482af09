"""Fits to a user's data, and the risk figures that follow from them."""
