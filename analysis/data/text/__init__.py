"""Tables in text files: CSV, and the exports of field solvers and network analysers."""
