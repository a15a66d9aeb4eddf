"""The maximum-likelihood estimator."""
