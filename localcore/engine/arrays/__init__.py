"""Answers from the arrays of the whole graph, with one entry for each question."""
