"""Time series: reading, cleaning and reduction to typical days."""
