from concurrent.futures import ProcessPoolExecutor
from threading import Barrier

import pytest
from support import waves

import hdrcodec
from hdrcodec.core import storage


@pytest.mark.parametrize("cluster", ["processes", "dask"])
@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning")
def test_any_executor(shoot, cluster, tmp_path):
    def run(executor):
        return hdrcodec.batch(tmp_path / "shoot", tmp_path / "out", executor=executor, quality=50)

    if cluster == "dask":
        from distributed import Client, LocalCluster

        with (
            LocalCluster(
                n_workers=2,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            ) as workers,
            Client(workers) as client,
        ):
            outcomes = run(client.get_executor())
    else:
        with ProcessPoolExecutor(2) as pool:
            outcomes = run(pool)
    assert [outcome.status for outcome in outcomes] == ["written", "failed", "written", "failed", "written"]
    assert outcomes[2].target.read_bytes() == hdrcodec.encode(hdrcodec.read("shoot/b.PFM"), quality=50)


@pytest.mark.parametrize(("budget", "wanted"), [(1200, 2), (1199, 1)])
def test_files_share_the_cores_only_within_the_budget(tmp_path, monkeypatch, budget, wanted):
    monkeypatch.setenv("HDRCODEC_THREADS", "4")
    monkeypatch.setattr("hdrcodec.api.batches._MOST_PIXELS_AT_ONCE", budget)
    for number in range(4):
        hdrcodec.write(tmp_path / f"{number}.exr", waves(20, 30))
    saving, counts, save, pair = [], [], storage.save, Barrier(wanted, timeout=60)

    def watched(*arguments, **options):
        saving.append(arguments[0])
        pair.wait()
        counts.append(len(saving))
        save(*arguments, **options)
        saving.remove(arguments[0])

    monkeypatch.setattr(storage, "save", watched)
    assert {each.status for each in hdrcodec.batch(tmp_path, tmp_path / "out")} == {"written"}
    assert max(counts) == wanted
