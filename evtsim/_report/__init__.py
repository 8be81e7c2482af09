"""What commands leave in their output folder: HTML reports, figures and numbers."""
