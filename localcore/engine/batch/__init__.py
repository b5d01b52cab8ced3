"""Many vertices under one quota."""
