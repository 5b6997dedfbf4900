"""From a goal to dimensions: tables, tuning, optimisation and tolerances."""
