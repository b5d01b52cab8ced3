"""What users see: rows, files, escaping, plots and progress."""
