"""From a run file to a result: loading, the time-ordered loop, cascade and joint filter."""
