"""Measures navfusion against its targets and peers, and writes docs/benchmarks.md."""
