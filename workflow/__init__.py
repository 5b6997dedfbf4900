"""The pipeline: design files, Snakemake's rules and their jobs, the store of solves, and the command line."""
