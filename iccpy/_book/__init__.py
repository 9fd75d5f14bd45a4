"""What serves the notebooks and the course: the editions and the data sets."""
