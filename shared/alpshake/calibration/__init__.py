"""Fitting the merge to recorded earthquakes, and testing it on others."""
