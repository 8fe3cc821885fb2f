from concurrent.futures import ProcessPoolExecutor

import pytest

import hdrcodec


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
