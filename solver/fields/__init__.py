"""The fields on one mesh: FDTD time stepping in Meep, and the Galerkin model-order reduction that turns them into S."""
