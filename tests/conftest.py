import json
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import settings

from crsim_xval.cli.main import main
from crsim_xval.data.containers import Sample, cut_at, from_samples

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=50, database=None
)
settings.load_profile("seeded")


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def cli(capsys):
    """Run the command in this process: cli("test", path, "--margin", 0.1)."""

    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return Run(status, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def subjects():
    """Build data from one (exit, status) or (exit, status, entry) tuple a group."""

    def build(*groups, horizon=None):
        samples = [
            Sample(
                np.array(entry[0] if entry else np.zeros(len(exit)), dtype=float),
                np.array(exit, dtype=float),
                np.array(status),
            )
            for exit, status, *entry in groups
        ]
        causes = range(1, max(1, *(s.status.max() for s in samples)) + 1)
        return cut_at(from_samples(samples, "AB", list(map(str, causes))), horizon)

    return build
