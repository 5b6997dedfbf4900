"""The figures. Most are made in two steps: a table of numbers is gathered in a ``PendingFigure``, and then drawn."""
