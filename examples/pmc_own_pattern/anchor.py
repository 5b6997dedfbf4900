"""A pattern of one's own: parameters in, polygons out."""


def anchor(period: tuple[float, float], width: float, trace: float, gap: float, hook: float) -> list:
    """A dipole along y whose ends spread into bars and hook back.

    ::

        ###########   the next cell's bar is ``gap`` away
        #    #    #   hook
             #
        #    #    #
        ###########
        |<-width->|
    """
    x, y = width / 2, (period[1] - gap) / 2
    stem = [(-trace / 2, -y), (trace / 2, -y), (trace / 2, y), (-trace / 2, y)]
    half = [(x, y), (x, y - hook), (x - trace, y - hook), (x - trace, y - trace)]
    bar = half + [(-px, py) for px, py in reversed(half)]
    return [stem, bar, [(px, -py) for px, py in bar]]
