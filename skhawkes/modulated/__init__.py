"""The likelihood estimator whose intensity follows marks, states and the latest events."""
