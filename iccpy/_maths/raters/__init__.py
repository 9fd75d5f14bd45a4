"""The two-way model of subjects and raters."""
