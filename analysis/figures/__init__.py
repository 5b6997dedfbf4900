"""Figures from tables of numbers."""
