"""Certificates: building, storing, checking, verifying and drawing them."""
