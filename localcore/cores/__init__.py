"""The mathematics. Nothing here does I/O, uses asyncio or imports more than the errors."""
