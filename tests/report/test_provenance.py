import hashlib
import struct
from dataclasses import replace

import pandas as pd
import pytest

import crsim_xval as cx
from crsim_xval.report.provenance import data_sha256

COLUMNS = {
    "time": [1.5, 2, 3, 4],
    "entry": [0, 1, 0, 0],
    "status": [1, 0, 2, 1],
    "group": ["a", "a", "b", "b"],
}


def test_the_hash_keeps_its_definition():
    names = b'[["a", "b"], ["1", "2"], null, [2, 2]]'
    numbers = struct.pack("<12d", *(0, 1, 1.5, 2, 1, 0), *(0, 0, 3, 4, 2, 1))
    assert data_sha256(cx.load(COLUMNS)) == hashlib.sha256(names + numbers).hexdigest()


def test_the_form_of_the_file_does_not_matter(tmp_path):
    frame = pd.DataFrame(COLUMNS | {"entry": [-0.0, 1, 0, 0]}).iloc[[2, 0, 3, 1], ::-1]
    frame.to_csv(tmp_path / "data.csv", sep=";", index=False)
    assert data_sha256(cx.load(tmp_path / "data.csv")) == data_sha256(cx.load(COLUMNS))


@pytest.mark.parametrize(
    "change", [{"exposure": [100, 101]}, {"n": [11, 12]}, {"events": [[3], [5]]}]
)
def test_every_count_matters(change):
    counts = {"events": [[3], [4]], "exposure": [100, 100], "n": [11, 11]}
    data = cx.from_counts(**counts)
    others = [cx.from_counts(**counts | change), replace(data, horizon=10.0)]
    assert data_sha256(data) not in map(data_sha256, others)


@pytest.mark.parametrize("option", [{"adjust": ["age"]}, {"cluster": "centre"}])
def test_covariates_and_clusters_matter(trial, option):
    changed = trial.assign(age=trial.age + 1, centre=trial.centre // 2)
    assert len({data_sha256(cx.load(f, **option)) for f in (trial, changed)}) == 2
