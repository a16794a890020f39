"""The study file: its schema, and loading it into one checked record."""
