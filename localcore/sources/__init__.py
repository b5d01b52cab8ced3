"""The adapter protocol, and the one client that calls adapters."""
