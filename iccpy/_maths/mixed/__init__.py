"""Random-intercept models with covariates and nested levels."""
