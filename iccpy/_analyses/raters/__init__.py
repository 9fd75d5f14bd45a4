"""The rater design: the same raters, devices or occasions serve many subjects."""
