"""Reading a series from a user's file."""
