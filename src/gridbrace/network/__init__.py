"""The network record and one reader per file format."""
