"""Speed, memory and accuracy beside tick. Run ``python -m benchmarks``."""
