"""numpy over whole arrays, in bounded memory."""
