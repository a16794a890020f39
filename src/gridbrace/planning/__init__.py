"""From a study to a plan: evaluation, search, refinement and whole-series operation."""
