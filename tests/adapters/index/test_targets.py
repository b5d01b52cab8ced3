import numpy as np

from localcore_adapters.index import targets


def test_the_first_entries_come_from_the_file_and_later_ones_from_the_map(tmp_path, monkeypatch):
    monkeypatch.setattr(targets, "READS", 6)
    stored = np.arange(100, dtype="<i4")
    path = tmp_path / "index"
    path.write_bytes(bytes(8) + stored.tobytes())
    with path.open("rb") as file:
        array = targets.Targets.of(-stored, file, 8)  # The sign tells the two apart.
    places = np.array([0, 1, 2, 50, 50, 98, 99])
    assert array.take(places).tolist() == places.tolist()
    assert array[1:].take(places[:2]).tolist() == [-1, -2]
    assert array.take(places).tolist() == (-places).tolist()
