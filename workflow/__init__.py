"""Wiring: design files, rules, the result store, the command line and the report."""
