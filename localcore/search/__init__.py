"""The mathematics on partial knowledge. Nothing here does I/O or uses asyncio.

Start with `graph.py`, which defines the terms that all searches share, and then `protocol.py`.
"""
