"""Narrow resonances: predicting them, finding them in the reduced model, and following them from mesh to mesh."""
