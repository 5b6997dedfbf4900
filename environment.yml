# What has to be compiled. `./run` or `pip install .` adds the rest, from pyproject.toml.
name: allangle
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - pymeep>=1.25=nompi_*
  - h5py
  - matplotlib-base
  - scipy
  - pip
