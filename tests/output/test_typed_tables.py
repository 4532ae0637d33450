"""With typed=True, results join to their input."""

import datetime as dt
import io
import pickle
import subprocess
import sys
import zipfile
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from polars.testing import assert_frame_equal, assert_series_equal

import fastgrowth as fg

T = np.arange(12.0)
CURVE = 1 / (1 + 50 * np.exp(-0.8 * T))
ROLES = {"time": "t", "value": "y", "by": "unit"}
MOMENTS = [dt.datetime(2024, 1, 1), dt.datetime(2024, 7, 1, 3, 4, 5, 678000), None]
KEYS = [
    pl.Series([-3, 5, None], dtype=pl.Int8),
    pl.Series([2**53 + 1, 2**53, -(2**63)]),
    pl.Series([2**64 - 1, 2**64 - 2, 0], dtype=pl.UInt64),
    pl.Series([0.1, 2.0, None], dtype=pl.Float32),
    pl.Series([0.1 + 0.2, 1e-30, float("nan")]),
    pl.Series([True, False, None]),
    pl.Series([dt.date(2024, 1, 2), dt.date(1960, 3, 4), None]),
    pl.Series(MOMENTS, dtype=pl.Datetime("ms")),
    pl.Series(MOMENTS, dtype=pl.Datetime("ns")).dt.replace_time_zone("Europe/Oslo"),
    pl.Series([dt.timedelta(hours=-1), dt.timedelta(microseconds=5), None]),
    pl.Series([dt.time(1, 2), dt.time(3, 4, 5, 6), None]),
    pl.Series([Decimal("1.50"), Decimal("2.25"), None]),
    pl.Series(["=b", "a", None], dtype=pl.Categorical),
    pl.Series(["b", "a", None], dtype=pl.Enum(["c", "b", "a"])),
    pl.Series(["007", "7", None]),
    pl.Series(["1", "2", "3"]),
    pl.Series([" a", "b ", ""]),
]


def long_table(keys: pl.Series) -> pl.DataFrame:
    """The first series is flat, and so has no estimates."""
    y = np.outer(np.arange(len(keys)), CURVE) + 0.01
    units = keys.gather(np.repeat(np.arange(len(keys)), len(T)))
    return pl.DataFrame({"unit": units, "t": np.tile(T, len(keys)), "y": y.ravel()})


def fitted(source, **options):
    return fg.fit(fg.read(source, **(ROLES | options)))


@pytest.mark.parametrize("keys", KEYS, ids=lambda keys: str(keys.dtype))
def test_keys_keep_their_type(keys, tmp_path):
    long_table(keys).write_parquet(tmp_path / "in.parquet")
    fits = pickle.loads(pickle.dumps(fitted(tmp_path / "in.parquet")))
    assert_series_equal(fits.to_polars(typed=True)["unit"], keys.alias("unit"), check_exact=True)
    assert_series_equal(fits[1].to_polars(typed=True)["unit"], keys[1:2].alias("unit"), check_exact=True)
    assert fits.to_polars()["unit"].dtype == pl.String
    assert len(fits.to_pandas(typed=True)) == 3
    for ending in ("csv", "json", "xlsx", "parquet"):
        fits.write(tmp_path / f"out.{ending}", typed=True)
    assert_frame_equal(pl.read_parquet(tmp_path / "out.parquet"), fits.to_polars(typed=True))


@pytest.mark.parametrize(
    "keys",
    [
        pd.Series([1, 2, 3], dtype="int16"),
        pd.Series([2**53 + 1, 2, None], dtype="Int64"),
        pd.Series([1, 2, None], dtype="UInt8"),
        pd.Series([True, False]),
        pd.Series(["a", "b"], dtype="category"),
        pd.Series(["007", "8"]),
        pd.Series([dt.date(2024, 1, 2), dt.date(2024, 1, 3)]),
        pd.Series(MOMENTS, dtype="datetime64[ns]").dt.tz_localize("Europe/Oslo"),
    ],
    ids=lambda keys: str(keys.dtype),
)
def test_keys_of_pandas_keep_their_type(keys):
    frame = pd.DataFrame({"unit": keys.repeat(len(T)).array, "t": np.tile(T, len(keys))})
    frame["y"] = np.tile(CURVE, len(keys))
    pd.testing.assert_series_equal(fitted(frame).to_pandas(typed=True)["unit"], keys.rename("unit"))


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        (["1", "-20", "9007199254740993"], [1, -20, 2**53 + 1]),
        (["0.5", "1", "1e-05"], [0.5, 1.0, 1e-5]),
        (["TRUE", "FALSE"], [True, False]),
        (["007", "8"], ["007", "8"]),
        (["1.1", "1.10"], ["1.1", "1.10"]),
        (["0.5", "9007199254740993"], ["0.5", "9007199254740993"]),
        (["1", "2", "x"], ["1", "2", "x"]),
    ],
)
def test_text_is_typed_only_where_no_value_changes(written, expected):
    fits = fitted(io.StringIO(long_table(pl.Series(written)).write_csv()))
    assert_series_equal(fits.to_polars(typed=True)["unit"], pl.Series("unit", expected), check_exact=True)
    assert fits[:1].to_polars(typed=True)["unit"].to_list() == expected[:1]


@pytest.mark.parametrize("dtype", [pl.Int16, pl.Categorical, pl.Date])
def test_a_typed_heading_is_no_pattern(dtype, tmp_path):
    keys = pl.Series(["1", "2"] if dtype == pl.Categorical else [1, 2]).cast(dtype)
    (part := tmp_path / "site=a").mkdir()
    frame = long_table(keys).rename({"unit": "^a.*$"})
    frame.write_parquet(part / "0.parquet")
    for source in (tmp_path, frame.lazy()):
        fits = fitted(source, by="^a.*$")
        assert fits.to_polars(typed=True).dtypes[0] == dtype
    assert fits.to_pandas(typed=True).columns[0] == "^a.*$"
    for ending in ("csv", "json", "xlsx"):
        fits.write(tmp_path / f"out.{ending}", typed=True)


def test_a_missing_estimate_is_null():
    fits = fitted(long_table(pl.Series([1, 2])))
    assert np.isnan(fits.to_polars()["r"][0])
    assert fits.to_polars(typed=True)["r"].to_list() == [None, fits.params["r"][1]]


def test_positions_are_numbers():
    assert fg.fit(T, np.array([CURVE] * 3))[1:].to_polars(typed=True)["id"].to_list() == [1, 2]


def test_several_sources_get_a_type_that_holds_them_all():
    parts = [long_table(pl.Series([1, 2], dtype=pl.Int8)), long_table(pl.Series([300, 400], dtype=pl.Int32))]
    assert_series_equal(fitted(parts).to_polars(typed=True)["unit"], pl.Series("unit", [1, 2, 300, 400], pl.Int32))


def test_every_table_is_typed():
    frame = long_table(pl.Series(range(8), dtype=pl.Int16)).with_columns(status=(pl.col("unit") % 2).cast(pl.UInt8))
    data = fg.read(frame, time="t", value="y", by=["unit", "status"])
    fits = fg.fit(data)
    for result in (fits, fg.bootstrap(fits, n=99), fg.compare(data, ["logistic", "gompertz"])):
        assert result.to_polars(typed=True).select("unit", "status_group").dtypes == [pl.Int16, pl.UInt8]
    assert fg.fit(data, model="spline").phases.to_polars(typed=True)["unit"].dtype == pl.Int16
    contrast = pickle.loads(pickle.dumps(fg.contrast(fits, "K", "status")))
    assert contrast.to_polars(typed=True).select("status", "reference").rows() == [(1, 0)]
    assert fg.summarise(fits, "K", "status").to_polars(typed=True)["status"].dtype == pl.UInt8


def test_spreadsheets_neither_run_nor_round_a_key(tmp_path):
    fitted(long_table(pl.Series(["=b", "a"], dtype=pl.Categorical))).write(tmp_path / "a.csv", typed=True)
    assert pl.read_csv(tmp_path / "a.csv")["unit"].to_list() == ["'=b", "a"]
    fitted(long_table(pl.Series([2**53 + 1, 1]))).write(tmp_path / "a.xlsx", typed=True)
    assert b">9007199254740993</t>" in zipfile.ZipFile(tmp_path / "a.xlsx").read("xl/worksheets/sheet1.xml")


def test_the_command(tmp_path):
    long_table(pl.Series([1, 2], dtype=pl.Int32)).write_parquet(tmp_path / "in.parquet")
    words = f"fit {tmp_path}/in.parquet --time t --value y --by unit --typed --out {tmp_path}/out.parquet"
    subprocess.run([sys.executable, "-m", "fastgrowth", *words.split()], check=True, capture_output=True)
    table = pl.read_parquet(tmp_path / "out.parquet")
    assert (table["unit"].dtype, table["r"].null_count()) == (pl.Int32, 1)
