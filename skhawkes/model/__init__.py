"""A known process: kernels, branching figures, intensity, score, forecast and sampling."""
