"""The five papers' estimators, variances, intervals and tests. Open this folder first."""
