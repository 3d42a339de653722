"""A cluster's workers must build the bytes that this installation would."""

from types import SimpleNamespace

import pytest

from veduta.core.errors import VedutaError
from veduta.core.fingerprint import PLATFORM, SOFTWARE, run_if_same, source_digest
from veduta.core.jobs import check_workers, cluster_pool, threads


def test_the_digest_follows_the_source_and_not_its_place_or_line_ends(tmp_path):
    for name, text in {"a": b"x = 1\n", "b": b"x = 1\r\n", "c": b"x = 2\n"}.items():
        (tmp_path / name / "sub").mkdir(parents=True)
        (tmp_path / name / "sub" / "module.py").write_bytes(text)
    a, b, c = (source_digest([tmp_path / name]) for name in "abc")
    assert a == b != c


@pytest.mark.parametrize(
    ("software", "platform", "cause"),
    [
        (SOFTWARE | {"Veduta": "0.1.0 (source 0)"}, PLATFORM, r"tcp://b has Veduta 0\.1\.0 \(source 0\), not"),
        (SOFTWARE | {"numba": "0.1"}, PLATFORM, r"tcp://b has numba 0\.1, not"),
        (ImportError(), ImportError(), "tcp://b has Veduta of an older release or none"),
        (SOFTWARE, "Plan 9 on MIPS", "tcp://b runs Plan 9 on MIPS"),
    ],
)
def test_a_worker_that_differs_is_named(software, platform, cause):
    def run(_, name, **__):
        ours, theirs = (SOFTWARE, software) if name.endswith("SOFTWARE") else (PLATFORM, platform)
        return {"tcp://a": ours, "tcp://b": theirs}

    with pytest.raises(VedutaError, match=cause):
        check_workers(SimpleNamespace(run=run))


def test_a_real_worker_runs_our_tasks_and_refuses_those_of_another_installation():
    distributed = pytest.importorskip("distributed", reason="needs the extra `cluster`")
    settings = {"n_workers": 1, "processes": False, "protocol": "tcp", "host": "127.0.0.1"}
    with (
        distributed.LocalCluster(**settings, dashboard_address="127.0.0.1:0") as cluster,
        cluster_pool(cluster.scheduler_address, threads()) as pool,
    ):
        assert pool.submit(pow, 2, 3).result() == 8
        with pytest.raises(VedutaError, match=r"a Dask worker on .* has numpy .*, not 1\.0"):
            pool.submit(run_if_same, SOFTWARE | {"numpy": "1.0"}, int).result()
