"""Fitting a measured board: how far its etching, permittivity and thickness are from those that were drawn.

The method is Bayesian. Its unknowns are the board's parameters and the systematic errors of the test bench. Throughout
this package, ``errors`` is a vector of such unknowns, each as its deviation from the nominal value in units of its
prior's standard deviation. A *spread* is a standard deviation of the posterior, in the same units.

Read it in this order:

    measured            the data, and their misfit from a model
    variations          the board's parameters, and the cell as built
    bench               the errors of the bench
    local_model         r and t, linearised about one solved board
    noise               the covariance of the noise and ripple
    posterior           the maximum a posteriori estimate on the local models, and its covariance
    fitting             the outer loop, which solves the board again at each estimate
    diagnosis           whether the fit is good, and its parameters believable
    model_comparison    whether a file was wrongly described
    report              the text for the user
"""
