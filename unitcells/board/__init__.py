"""From a cell to a board that can be ordered: design rules, the panel and its files."""
