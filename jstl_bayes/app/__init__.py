"""The page of ``jstl app``: forms that make a ``jstl analyse`` command, and what that command gave.

Every doubt, number and sentence about a result comes from the library.
"""
