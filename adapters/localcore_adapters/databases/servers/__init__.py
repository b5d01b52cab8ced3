"""What SQL and Bolt sources share.

Each is a blocking `store.Store`. `adapter` serves its lists from the one `thread` that may use its
connection, and `copies` streams it into an index. The engine decides when to do which.
"""
