"""The jobs. Each file has one, `run`, which reads records, calls `analysis` and writes a record."""
