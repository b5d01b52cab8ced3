"""Sending requests, and paying for them."""
