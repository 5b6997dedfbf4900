"""Choosing a construction before any solve: the stacks that a stock allows, and their screening with ideal sheets."""
