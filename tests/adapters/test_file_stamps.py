import pytest

from localcore_adapters import file_stamps


@pytest.mark.parametrize(
    ("stamp", "rest"),
    [(100.495, 0.015), (100.4, 0), (100, 1.5), (98, 0), (100.51, 0.02), (4000, 0.02)],
)
def test_the_rest_of_a_fine_or_coarse_tick(monkeypatch, stamp, rest):
    monkeypatch.setattr(file_stamps.time, "time", lambda: 100.5)
    assert file_stamps.rest_of_tick(round(stamp * 10**9)) == pytest.approx(rest)
