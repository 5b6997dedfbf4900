"""A design with ``build`` and no stack: the catalogue, the candidates made from it, and the choice among them."""
