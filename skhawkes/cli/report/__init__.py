"""The page that tells what a fit found, and the evidence for it."""
