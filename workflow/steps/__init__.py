"""The steps of a design. Each function is one Snakemake job: it reads and writes under ``design.folder``."""
