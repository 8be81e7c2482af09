"""From a user's data to an answer about its tail."""
