import numpy as np

from extractor.batch.outcome import Device, Outcome, Quantity
from extractor.batch.sources import find_sources
from extractor.batch.statistics import groups_of, outliers_of


def found(folder, names, *inputs):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()
    return find_sources([folder / given for given in inputs or [""]], lambda path: False)[0]


def test_no_two_files_share_a_result_folder(tmp_path):
    names = ["a.s2p", "a.mdm", "A.S2P", "a_s2p.ts", "b.s2p", "b/c.s2p", "d.s2p", ".hidden.s2p"]
    folders = {source.name: source.folder for source in found(tmp_path, names)}
    assert len({folder.lower() for folder in folders.values()}) == 7
    assert (folders["d.s2p"], folders["b.s2p"], folders["b/c.s2p"]) == ("d", "b_s2p", "b/c")


def test_a_file_reached_twice_counts_once_and_a_looped_link_ends(tmp_path):
    (tmp_path / "loop").symlink_to(tmp_path)
    assert [s.name for s in found(tmp_path, ["x[1].s2p"], "", "x[1].s2p")] == ["x[1].s2p"]


def test_a_folder_of_tables_is_taken(tmp_path):
    assert [s.name for s in found(tmp_path, ["1.csv", "2.txt", "photo.png"])] == ["1.csv", "2.txt"]


def batch_of(values, biases, width=0.01):
    devices = [Device(str(index), bias=bias) for index, bias in enumerate(biases)]
    quantities = (Quantity("gm", "S", "determined"),)
    rows = [np.array([[v, v * (1 - width), v * (1 + width)]]) for v in values]
    return groups_of(devices, [Outcome("good", "", 0.01, "bjt", (), quantities, row) for row in rows])


def test_devices_are_compared_only_at_their_own_bias():
    random = np.random.default_rng(0)
    currents = np.r_[[2e-3] * 6, [20e-3] * 60] * (1 + 0.01 * random.standard_normal(66))
    values = currents / 0.026
    values[2] *= 1.5
    groups = batch_of(values, [{"vce": 2.0, "ic": current} for current in currents])
    assert [group.size for group in groups] == [60, 6]
    assert [outlier.device for outlier in outliers_of(groups)] == [2]


def test_normal_scatter_has_no_outliers_and_its_sigma_is_found():
    values = 1 + 0.1 * np.random.default_rng(1).standard_normal(2000)
    groups = batch_of(values, [{}] * 2000)
    assert not outliers_of(groups)
    assert abs(groups[0].distributions[1].sigma - 0.1) < 0.01


def test_a_value_that_its_interval_explains_is_no_outlier():
    values = [1.0, 1.01, 0.99, 1.02, 0.98, 1.5]
    assert len(outliers_of(batch_of(values, [{}] * 6))) == 1
    assert not outliers_of(batch_of(values, [{}] * 6, width=0.4))


def test_a_bias_sweep_has_no_outliers():
    currents = [1e-3 * 1.5**step for step in range(12)]
    groups = batch_of(currents, [{"vce": 2.0, "ic": current} for current in currents])
    assert [group.label for group in groups] == ["mixed biases"] and not outliers_of(groups)
