"""Figures and HTML pages, drawn from saved results alone."""
