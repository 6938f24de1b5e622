"""What is still to be done for each earthquake, as jobs."""
