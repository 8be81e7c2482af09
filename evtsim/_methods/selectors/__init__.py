"""Methods that choose k. A file's name is its method's."""
