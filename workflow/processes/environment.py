"""The environment variables by which a run passes its options to its jobs. This file must stay quick to import."""

CORES = "ALLANGLE_CORES"
"""How many of a solve's Meep runs may go side by side."""

MEMORY_CAP = "ALLANGLE_MEMORY"
"""The most memory that a solve may use, in GB."""

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
"""The matrices here are small, and jobs run side by side, so threads in BLAS or Meep would only contend."""
