"""Likely core numbers from a random sample of lists: no I/O and no asyncio."""
