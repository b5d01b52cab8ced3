"""From arcs to an index on disk, and lists from it.

`build` sorts `chunks` of ids into an `index`, and `store` keeps that in the cache folder.
"""
