"""Runs searches against a source: the session, the graph state, the drive loop and the fetcher."""
