import os
import socket

import pytest

from navfusion.engine import jobs
from navfusion.engine.jobs import open_pool
from navfusion.records.errors import InputError


def test_a_failing_job_takes_no_other_along():
    def work(job):
        if job == "refused":
            raise InputError("it is bad", "Mend it.")
        if job == "dies":
            os._exit(9)
        return 1 / job

    with open_pool(workers=2) as pool:
        outcomes = dict(pool.map(work, [2, "dies", "refused", 0, 4, 5]))
    assert [outcomes[k] for k in (0, 4, 5)] == [0.5, 0.25, 0.2]
    assert [outcomes[k].input_at_fault for k in (1, 2, 3)] == [False, True, False]
    assert "worker was lost" in outcomes[1].message
    assert outcomes[2].message == "it is bad. Mend it."
    assert "ZeroDivisionError" in outcomes[3].message


def test_an_address_without_a_scheduler_is_refused(monkeypatch):
    monkeypatch.setattr(jobs, "_CONNECT_S", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            open_pool(scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}").__enter__()
