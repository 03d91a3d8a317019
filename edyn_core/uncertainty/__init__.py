"""Errors and intervals, whatever is estimated.

An estimate carries its error as a `Linearisation`, and its limits as an `Interval`.
"""
