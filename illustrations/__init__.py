"""The scripts that draw the manual's figures: ``python -m illustrations``."""
