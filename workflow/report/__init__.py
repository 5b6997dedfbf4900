"""What the report is made of, besides its templates: the data of its plots, and its numbers with their units."""
