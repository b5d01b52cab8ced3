"""Answers from searches in the drive loop, with one entry for each question."""
