"""The mathematics on partial knowledge. Nothing here does I/O or uses asyncio."""
