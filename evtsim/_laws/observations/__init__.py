"""One file for each way in which values change as they are recorded. Its name is its key."""
