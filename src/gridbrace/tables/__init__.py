"""Users' files as text, cells and numbers, however they were saved."""
