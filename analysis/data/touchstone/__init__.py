"""Reading and writing Touchstone files, versions 1 and 2, as the IBIS Open Forum specifies them.

``parsing`` reads the matrices, ``reader`` finds the ports and the angle in the comments, and ``renormalisation`` refers
the S parameters to the impedances of the plane waves.
"""
