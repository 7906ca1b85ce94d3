import pytest


@pytest.mark.parametrize(
    ("arguments", "limit"),
    [
        ("generate --fish 5001", "5,000"),
        ("dataset --sequences 100001", "100,000"),
        ("dataset --sequences 2 --frames 10000001", "10,000,000"),
        ("stress --seeds 10001", "10,000"),
        ("stress --set cameras.top.size=8193,16", "8,192"),
    ],
)
def test_a_limit_is_named_before_the_renderer_is_loaded(
    shoal, monkeypatch, tmp_path, arguments, limit
):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    done = shoal(*arguments.split(), "zebrafish-tank", "--out", tmp_path / "out", fails=True)
    *imports, message = done.stderr.splitlines()
    modules = {line.split("|")[-1].strip() for line in imports}
    assert limit in message and "typer" in modules and "numba" not in modules
    assert not list(tmp_path.iterdir())
