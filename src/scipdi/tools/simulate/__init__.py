"""Makes up traffic from the layers: for samples, demonstrations, tests and benchmarks."""
