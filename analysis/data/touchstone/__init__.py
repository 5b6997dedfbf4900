"""Touchstone files, in and out."""
