"""Doubts about columns that were given no role, but whose values look as if they matter."""
