"""Laws of independent values. A file's name is its law's."""
