"""The Wiener-Hopf estimator: grids, pair counts, conditional law, system and solution."""
