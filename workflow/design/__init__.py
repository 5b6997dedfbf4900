"""The design file, its checks, and the records that pass between jobs."""
