"""The generalised extreme value law, fitted to many samples of block maxima at once."""
