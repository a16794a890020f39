"""Saved results: their records, and writing, reading and checking them."""
