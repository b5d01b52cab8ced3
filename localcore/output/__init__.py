"""What users see: results that show themselves, rows, files, plots and progress."""
