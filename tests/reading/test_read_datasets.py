"""Arrow tables, lazy frames, patterns, and Parquet in Hive's style."""

import datetime as dt
import subprocess
import sys

import numpy as np
import polars as pl
import pyarrow.parquet as pq
import pytest

import fastgrowth as fg

SITES = ["a/b=c %é", "007", None]
ROLES = {"time": "t", "value": "y", "by": ["site", "unit"]}
ROWS = pl.DataFrame(
    [
        (site, unit, float(t), (1 + k + unit / 10) / (1 + 50 * np.exp(-t)))
        for k, site in enumerate(SITES)
        for unit in (1, 2)
        for t in range(10)
    ],
    ["site", "unit", "t", "y"],
    orient="row",
)


def series(source, **options):
    data = fg.read(source, **(ROLES | options))
    return {name: y.tolist() for name, y in zip(data.ids, data.y, strict=True)}


def command(*words):
    return subprocess.run([sys.executable, "-m", "fastgrowth", *map(str, words)], capture_output=True, text=True)


@pytest.fixture
def hive(tmp_path):
    """Each series has rows in two files."""
    for rows in (ROWS[::2], ROWS[1::2]):
        pq.write_to_dataset(rows.to_arrow(), tmp_path / "hive", ["site"])
    (tmp_path / "hive/_temporary/site=x").mkdir(parents=True)
    for junk in ("_SUCCESS", "_temporary/site=x/0.parquet", "site=007/.0.parquet"):
        (tmp_path / "hive" / junk).write_text("unfinished")
    return tmp_path / "hive"


def test_arrow():
    table = ROWS.to_arrow()
    assert series(table) == series(table.to_reader()) == series(ROWS)


def test_a_lazy_frame_keeps_the_labels_that_no_option_names():
    data = fg.read(ROWS.lazy().with_columns(soil=pl.col("unit") * 10), **ROLES)
    assert data.constants["soil"].tolist() == ["10", "20"] * 3
    with pytest.raises(fg.InputError, match="polars could not"):
        fg.read(ROWS.lazy().with_columns(fails=pl.col("site").cast(pl.Int8)))


def test_a_lazy_frame_keeps_channels_apart():
    both = [ROWS.with_columns(channel=pl.lit("OD600")), ROWS.with_columns(pl.col("y") * 900, channel=pl.lit("GFP"))]
    assert series(pl.concat(both).lazy()) == series(ROWS)


@pytest.mark.parametrize("pattern", ["", "*", "*/*.parquet", "**/*.parquet", "**"])
def test_partitions_are_labels(hive, pattern):
    assert series(hive / pattern) == series(ROWS)


def test_results_join_to_the_partitions(hive):
    table = fg.fit(fg.read(hive, **ROLES)).to_polars(typed=True)
    assert ROWS.join(table, on=["site", "unit"], nulls_equal=True).height == ROWS.height


def test_one_file_has_the_types_of_the_whole_folder(tmp_path):
    rows = ROWS.with_columns(pl.col("site").rank("dense"), day=dt.date(2024, 1, 2))
    pq.write_to_dataset(rows.to_arrow(), tmp_path, ["day", "site"])
    for file in tmp_path.rglob("*.parquet"):
        fits = fg.fit(fg.read(file, time="t", value="y", by=["day", "site", "unit"]))
        assert fits.to_polars(typed=True).dtypes[:3] == [pl.Date, pl.Int64, pl.Int64]


def test_a_folder_that_was_typed_is_no_partition(tmp_path):
    (folder := tmp_path / "pH=7").mkdir()
    ROWS.write_parquet(folder / "a.parquet")
    assert not fg.read(folder, **ROLES).constants


def test_partitions_are_not_pooled_by_mistake(hive, tmp_path):
    with pytest.raises(fg.InputError, match="Add site to by="):
        series(hive, by="unit")
    ROWS.with_columns(late=pl.col("t") > 4).write_parquet(tmp_path / "by time", partition_by="late")
    assert series(tmp_path / "by time") == series(ROWS)


def test_a_damaged_part_is_named(hive):
    (hive / "site=007/cut.parquet").write_bytes(b"PAR1")
    with pytest.raises(fg.InputError, match=r"cut\.parquet.*damaged"):
        series(hive)


def test_patterns(tmp_path):
    (folder := tmp_path / "run [1]").mkdir()
    for name, size in (("p10", 20), ("p2", 20), ("p[2]", 10)):
        ROWS[:size].write_csv(folder / f"{name}.csv")
    fg.fit(fg.read(ROWS, **ROLES)).write(folder / "p_fits.csv")
    assert list(dict.fromkeys(fg.read(folder / "p*.csv", **ROLES).groups["file"])) == ["p2.csv", "p10.csv", "p[2].csv"]
    assert len(series(folder / "p[2].csv")) == 1
    with pytest.raises(fg.InputError, match="no table matches"):
        fg.read(folder / "q*.csv")


def test_no_part_is_overwritten(hive):
    part = next(hive.glob("site=007/[!.]*.parquet"))
    before = part.read_bytes()
    for source in (hive, hive / "*/*.parquet"):
        assert "is an input" in command("fit", source, "--out", part).stderr
    with pytest.raises(fg.InputError, match="was read as data"):
        fg.fit(fg.read(hive, **ROLES)).write(part)
    assert part.read_bytes() == before


def test_pools_keep_the_labels_that_hold_for_each():
    data = fg.read(
        ROWS.with_columns(plot=pl.col("unit") * 7, soil=pl.col("y").max().over("site")), **ROLES, pool="unit"
    )
    assert {name: labels.tolist() for name, labels in data.constants.items()} == {"plot": ["7", "14"]}


def test_dask_is_sent_to_fit_files():
    frame = pytest.importorskip("dask.dataframe").from_pandas(ROWS.to_pandas())
    with pytest.raises(fg.InputError, match="fit_files"):
        fg.read(frame)


@pytest.mark.parametrize("source", [3, {"t": [1]}, np.ones((3, 3)), ROWS["y"], ROWS["y"].to_pandas(), None])
def test_other_objects_are_refused(source):
    with pytest.raises(fg.InputError, match="a source must be"):
        fg.read(source)
