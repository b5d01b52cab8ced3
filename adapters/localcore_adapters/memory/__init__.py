"""Graphs that the caller holds: frames, matrices, networkx and igraph graphs, and functions."""
