"""One module for each table of docs/benchmarks.md.

The first line of its docstring is the table's heading, and the rest stands above the table.
Its function `rows(bench: Bench)` yields each `Row`.
"""
