"""The mathematics. Nothing here does I/O, uses asyncio or imports the rest of localcore."""
