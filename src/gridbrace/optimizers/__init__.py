"""Seeded ask/tell optimizers over a box. Nothing here knows about grids."""
