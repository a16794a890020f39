"""The built-in studies and their data."""
