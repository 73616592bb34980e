"""Tests of a log that need no filter. They only refuse or warn: no value of a run rests on them."""
