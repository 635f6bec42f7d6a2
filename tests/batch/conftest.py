import pickle

import pytest

from benchmarks.wafer import make_wafer
from extractor.batch import api
from extractor.batch.task import run_task


class WorkersHere:
    """Fits in this process, which spares each test the workers' start. `tasks` are those it was given."""

    count = 1

    def __init__(self):
        self.tasks = []

    def submit(self, task):
        self.tasks.append(pickle.dumps(task))
        return len(self.tasks) - 1

    def finished(self, tickets, block):
        return {ticket: run_task(pickle.loads(self.tasks[ticket])) for ticket in tickets}

    def close(self):
        pass


@pytest.fixture
def here(monkeypatch):
    workers = WorkersHere()
    monkeypatch.setattr(api, "_workers", lambda count, scheduler: workers)
    return workers


@pytest.fixture
def wafer(tmp_path):
    make_wafer(tmp_path / "wafer", 2, points=12)
    return tmp_path / "wafer"
