"""Site, size and schedule batteries on a distribution feeder."""
