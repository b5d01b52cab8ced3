"""What is kept on disk: each source's lists and derived values."""
