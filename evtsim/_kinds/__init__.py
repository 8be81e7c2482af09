"""The built-in study kinds."""
