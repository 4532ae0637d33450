"""`fit_files` and `fastgrowth batch`: what is done, what is done again, and what is never touched."""

import datetime
import errno
import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import joblib
import numpy as np
import polars as pl
import pytest
from support import T, command, noisy

import fastgrowth as fg
from fastgrowth.storage import repeats

Y = noisy(count=40)
COLUMNS = {"time": "t", "value": "y", "by": "tree"}
ROWS = pl.DataFrame({"tree": np.repeat(np.arange(40), len(T)), "t": np.tile(T, 40), "y": Y.ravel()})


@pytest.fixture(autouse=True)
def four_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for k, part in enumerate(ROWS.iter_slices(10 * len(T))):
        part.write_parquet(f"in/{k}.parquet", mkdir=True)


def run(source="in", out="out", model="logistic", **options):
    return fg.fit_files(source, out, model, **COLUMNS | options)


def results(out="out"):
    return pl.scan_parquet(f"{out}/*.parquet").collect().sort("tree")


def contents(folder="out"):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def result_of(stem):
    (path,) = Path("out").glob(f"{stem}-*.parquet")
    return path


def plate(path, readings, t=T):
    Path(path).parent.mkdir(exist_ok=True)
    pl.DataFrame({"Time (h)": t} | {f"A{k + 1}": y for k, y in enumerate(readings)}).write_csv(path)


def test_each_file_gets_what_the_separate_calls_give():
    outcome = run(bootstrap={"n": 99, "level": 0.9}, derived=True, seed=3, t0=1)
    fits = fg.fit(fg.read("in/2.parquet", **COLUMNS), seed=3, t0=1)
    expected = fg.bootstrap(fits, 99, level=0.9, seed=3).to_polars(derived=True, typed=True)
    assert results().filter(file="2.parquet").drop("file", "first_time", "last_time").equals(expected)
    assert results()["tree"].to_list() == list(range(40))
    assert (outcome.fitted, outcome.kept, sum(outcome.statuses.values())) == (4, 0, 40)


def test_the_command_gives_profile_limits():
    assert (
        command("batch", "in", "--out", "out", "--time", "t", "--interval", "profile", "--no-derived").returncode == 0
    )
    assert results()["K_upper"].to_list() == fg.profile(fg.fit(T, Y)).upper["K"].tolist()


def test_a_limit_may_be_raised_and_a_listed_file_may_be_missing():
    ROWS.with_columns(tree=pl.col("tree") + 100).write_parquet("in/large.parquet")
    with pytest.warns(UserWarning, match="large.parquet, gone.csv"):
        run(["in", "in/gone.csv"], max_cells=2000)
    assert run().fitted == 1


def test_only_what_is_missing_or_changed_is_done_again():
    run(bootstrap=39)
    before = contents()
    result_of(1).unlink()
    os.utime("in/0.parquet")
    assert (run(bootstrap=39, by=["tree"], scale="linear").fitted, contents()) == (1, before)
    ROWS[: 10 * len(T)].with_columns(y=pl.col("y") * 2).write_parquet("in/0.parquet")
    assert run(bootstrap=39).fitted == 1
    assert results()["K"].to_numpy() == pytest.approx(fg.fit(T, Y).params["K"] * np.repeat([2, 1], [10, 30]))
    assert contents().keys() == before.keys()


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows has drives")
def test_files_on_two_drives_are_refused():
    other = "D:" if Path.cwd().drive == "C:" else "C:"
    with pytest.raises(fg.InputError, match="several drives"):
        run(["in", f"{other}/no such folder/gone.csv"])


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows has drives")
@pytest.mark.parametrize("name", ["plate.csv", "*.csv"])
def test_a_drive_that_is_not_connected_is_named(name):
    drive = next(f"{letter}:" for letter in "QRSTUVW" if not os.path.exists(f"{letter}:/"))
    for reader in (run, fg.read):
        with pytest.raises((fg.InputError, FileNotFoundError), match=drive):
            reader(f"{drive}/plates/{name}")


def test_a_change_that_keeps_the_size_and_the_time_is_seen():
    plate("plates/a.csv", Y[:3])
    fg.fit_files("plates", "out")
    path = Path("plates/a.csv")
    status = path.stat()
    path.write_text(path.read_text().replace("A1", "B1"))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert fg.fit_files("plates", "out").fitted == 1


def test_neither_the_backend_nor_the_other_files_change_a_bit():
    own = fg.curve(lambda t, r, K, x0: K / (1 + (K / x0 - 1) * np.exp(-r * t)))
    run(model=own, bootstrap=39, n_jobs=1)
    with joblib.parallel_config("loky", n_jobs=2):
        run(["in/3.parquet", "in/1.parquet"], "some", own, bootstrap=39)
    assert results("some").equals(results().filter(pl.col("file").is_in(["1.parquet", "3.parquet"])))


def test_a_killed_command_is_taken_up_again():
    for k in range(4, 12):
        ROWS.with_columns(tree=pl.col("tree") + 100 * k).write_parquet(f"in/{k}.parquet")
    words = ["batch", "in", "--out", "out", "--time", "t", "--value", "y", "--by", "tree", "--no-derived"]
    words += ["--bootstrap", "999"]
    with subprocess.Popen([sys.executable, "-m", "fastgrowth", *words], stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not list(Path().glob("out/*.parquet")):
            time.sleep(0.005)
        process.kill()
    Path("out", f".{'0' * 32}.part").write_bytes(b"PAR1")
    outcome = run(bootstrap=999)
    run(out="whole", bootstrap=999)
    assert outcome.kept and outcome.fitted
    assert contents() == contents("whole")


def test_a_full_disk_stops_the_job_and_keeps_what_is_done(monkeypatch):
    def fsync(descriptor):
        if len(list(Path().glob("out/*.parquet"))) == 2:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="Free some space"):
        patch.setattr(os, "fsync", fsync)
        run(n_jobs=1)
    assert len(results()) == 20
    assert (run().fitted, len(results())) == (2, 40)


def test_a_file_that_has_gone_or_fails_leaves_no_result():
    run()
    Path("in/0.parquet").unlink()
    Path("in/1.parquet").write_bytes(b"PAR1 cut short")
    with pytest.warns(UserWarning, match="1 file.s. failed"):
        outcome = run()
    assert "cut short or damaged" in outcome.failed["1.parquet"]
    assert outcome.stale == ["0.parquet", "1.parquet"]
    assert results()["tree"].to_list() == list(range(20, 40))
    assert len(list(Path("out").glob("*.stale"))) == 2


def test_the_command_says_which_file_failed():
    Path("in/empty.csv").touch()
    done = command("batch", "in", "--out", "out", "--by", "tree", "--time", "t")
    assert done.returncode == 3
    assert "empty.csv: it is empty" in done.stderr
    assert len(results()) == 40


@pytest.mark.parametrize(
    "change", [{"model": "gompertz"}, {"bootstrap": 39}, {"fixed": {"K": 1}}, {"derived": True}, {"time_unit": "d"}]
)
def test_other_options_are_refused_or_redone(change):
    run()
    before = contents()
    with pytest.raises(fg.InputError, match=f"{next(iter(change))} was .*--redo"):
        run(**change)
    assert contents() == before
    run(redo=True, **change)
    run(out="fresh", **change)
    assert contents() == contents("fresh")


def test_an_edited_model_or_map_is_another_option():
    def model(power):
        return fg.curve(lambda t, a, b: a + b * t**power)

    run(model=model(1))
    assert run(model=model(1)).kept == 4
    with pytest.raises(fg.InputError, match="model was"):
        run(model=model(2))
    plate("plates/a.csv", Y[:2])
    plate("plates/b.csv", Y[2:4])
    Path("plates/map.csv").write_text("well,strain\nA1,wt\nA2,mutant\n")
    assert fg.fit_files("plates", "mapped", layout="plates/map.csv").fitted == 2
    assert pl.read_parquet("mapped/*.parquet")["strain"].to_list() == ["wt", "mutant"] * 2
    Path("plates/map.csv").write_text("well,strain\nA2,wt\nA1,mutant\n")
    with pytest.raises(fg.InputError, match="layout was"):
        fg.fit_files("plates", "mapped", layout="plates/map.csv")


def test_a_mistake_that_fails_every_file_binds_nothing():
    with pytest.raises(fg.InputError, match=r"no file could be fitted.*height"):
        run(value="height")
    assert run().fitted == 4
    with pytest.raises(TypeError, match="Did you mean 'scale'"):
        run(scales="log")


def test_the_users_files_are_kept():
    run()
    shutil.copy(result_of(0), "out/copy.parquet")
    pl.read_parquet(result_of(1)).head(3).write_parquet(result_of(1))
    Path("out/notes.txt").write_text("mine")
    theirs = [contents()[name] for name in ("copy.parquet", result_of(1).name, "notes.txt")]
    outcome = run(model="gompertz", redo=True)
    assert all(each in contents().values() for each in theirs)
    assert "copy.parquet" in repr(outcome) and "damaged or edited" in repr(outcome)


def test_results_inside_the_source_are_not_read():
    run(out="in/first")
    for source in ("in", "in/**/*.parquet"):
        outcome = run(source, "in/second")
        assert (sum(outcome.statuses.values()), outcome.failed) == (40, {})
    with pytest.raises(fg.InputError, match="a folder of their own"):
        run(out="in")


@pytest.mark.parametrize(
    ("text", "complaint"), [('{"format": 2}', "Upgrade"), ('{"form', "damaged"), ("[]", "damaged")]
)
def test_a_newer_or_damaged_folder_is_refused(text, complaint):
    run()
    manifest = Path("out/_fastgrowth.json")
    assert json.loads(manifest.read_text())["format"] == 1
    manifest.write_text(text)
    with pytest.raises(fg.InputError, match=complaint):
        run(redo=True)
    manifest.unlink()
    with pytest.raises(fg.InputError, match="other options"):
        run(model="gompertz")
    assert run().kept == 4


@pytest.mark.parametrize("pile", [7, 1000])
@pytest.mark.parametrize("part", [pl.col("t") > 10, pl.int_range(pl.len()) % 2 == 0])
def test_a_series_in_two_files_is_named_at_every_run(monkeypatch, pile, part):
    monkeypatch.setattr(repeats, "_SERIES_IN_PILE", pile)
    last, is_moved = pl.read_parquet("in/3.parquet"), part & (pl.col("tree") == 33)
    last.filter(~is_moved).write_parquet("in/3.parquet")
    last.filter(is_moved).write_csv("in/4.csv")
    for _ in range(2):
        with pytest.raises(fg.InputError, match=r"^1 series .* tree 33 \(in 3.parquet, 4.csv\)"):
            run()
    assert run(per_file=True).kept == 5


def test_two_plates_are_told_apart_and_one_in_two_parts_is_named():
    plate("plates/monday.csv", Y[:3])
    plate("plates/tuesday.csv", Y[3:6])
    assert "kept as separate series" in repr(fg.fit_files("plates", "out"))
    assert pl.read_parquet("out/*.parquet").select("well", "file").n_unique() == 6
    plate("plates/monday, later.csv", Y[:3], T + 100)
    with pytest.warns(UserWarning, match="3 name.s. begin in one file after they end in another, such as well A1"):
        fg.fit_files("plates", "out")
    Path("plates/tuesday.csv").unlink()
    with pytest.raises(fg.InputError, match="well A1"):
        fg.fit_files("plates", "out")


def test_wells_of_long_tables_are_each_plates_own():
    for k in range(2):
        ROWS[: 3 * len(T)].with_columns(well="A" + pl.col("tree").add(1).cast(str)).write_csv(f"in/{k}.csv")
    assert "kept as separate series" in repr(run("in/*.csv", by="well"))


@pytest.mark.parametrize("label", ["oak", datetime.date(2020, 1, 1)])
def test_one_schema_that_does_not_depend_on_files_that_have_gone(label):
    run()
    before = results()
    readings = ["<0.05", *map(str, Y[0, 1:].clip(0.06))]
    pl.DataFrame({"tree": label, "t": T, "y": readings}).write_parquet("in/odd.parquet")
    run()
    assert results()["n_censored"].drop_nulls().to_list() == [1]
    assert set(results()["tree"]) == {*map(str, range(40)), str(label)}
    assert run().fitted == 0
    Path("in/odd.parquet").unlink()
    run()
    assert results().equals(before) and results().schema == before.schema


def test_nested_files_of_one_name_stay_apart():
    for k, path in enumerate(["deep/a/b.parquet", "deep/a_b.parquet", "deep/a/c/b.parquet"]):
        pl.read_parquet(f"in/{k}.parquet").write_parquet(path, mkdir=True)
    run("deep")
    assert results()["file"].unique(maintain_order=True).to_list() == ["a/b.parquet", "a_b.parquet", "a/c/b.parquet"]


@pytest.mark.parametrize("by", ["tree", ["site", "tree"], None])
def test_hive_partitions_are_labels(by):
    for k in range(4):
        pl.read_parquet(f"in/{k}.parquet").write_parquet(f"hive/site={k // 2}/{k % 2}.parquet", mkdir=True)
    run("hive", by=by)
    assert results()["site"].to_list() == [0] * 20 + [1] * 20


def test_quantities_are_those_of_the_separate_calls():
    flags = ["--time", "t", "--by", "tree", "--bootstrap", "99", "--quantity", "rise=t90-t10"]
    assert command("batch", "in", "--out", "out", *flags).returncode == 0
    assert command("fit", "in/0.parquet", "--out", "one.parquet", "--typed", *flags).returncode == 0
    own = pl.col("^rise.*$")
    assert results()[:10].select(own).equals(pl.read_parquet("one.parquet").select(own))
    assert results()["rise_upper"].gt(results()["t90"] - results()["t10"]).all()


@pytest.mark.parametrize(
    ("quantities", "complaint"),
    [({"half": "K / 3"}, "other options"), ({"half": lambda K: K}, "as text"), ({"half": "K +"}, "cannot read")],
)
def test_a_changed_or_bad_quantity_is_refused(quantities, complaint):
    run(quantities={"half": "K / 2"})
    with pytest.raises(fg.InputError, match=complaint):
        run(quantities=quantities)


def test_a_figure_that_is_asked_for_is_written():
    run(time_to=float(Y.mean()))
    assert results()["time_to"].null_count() < 40


def test_an_empty_partition_is_no_failure():
    run()
    ROWS.clear().write_parquet("in/3.parquet")
    outcome = run()
    assert (outcome.failed, outcome.stale, len(results())) == ({}, ["3.parquet"], 30)
    assert "no rows: 3.parquet" in repr(outcome)


def test_a_shared_fit_says_that_it_is_each_files_own():
    with pytest.warns(UserWarning, match="within each file"):
        run(shared="K")


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_the_workers_warnings_reach_the_caller_once_at_every_run(backend):
    for _ in range(2):
        with joblib.parallel_config(backend, n_jobs=2), pytest.warns(UserWarning, match="0.parquet and 3 more") as seen:
            run(bootstrap=9)
        assert ["too narrow" in str(each.message) for each in seen] == [True]


def test_a_dated_series_in_two_files_is_named():
    dated = ROWS[: len(T)].with_columns(t=pl.date(2020, 1, 1) + pl.duration(days=pl.int_range(len(T))))
    for k, part in enumerate(dated.iter_slices(len(T) // 2 + 1)):
        part.write_parquet(f"dated/{k}.parquet", mkdir=True)
    with pytest.warns(UserWarning, match="several dated files"):
        assert "each file's own earliest date" in repr(run("dated", by=None))


def test_keys_that_become_text_keep_their_spelling():
    Path("parts").mkdir()
    for name, keys in {"a": ["1.10", "1.20"], "b": ["1.1", "x"]}.items():
        ROWS[: 2 * len(T)].with_columns(tree=pl.Series(np.repeat(keys, len(T)))).write_csv(f"parts/{name}.csv")
    run("parts")
    assert results()["tree"].to_list() == ["1.1", "1.10", "1.20", "x"]


def test_rates_in_different_units_are_not_mixed_in_silence():
    Path("parts").mkdir()
    for name, unit in {"a": "h", "b": "days"}.items():
        pl.DataFrame({f"Time ({unit})": T, name: Y[0]}).write_csv(f"parts/{name}.csv")
    with pytest.warns(UserWarning, match="different units.*In a.csv: h. In b.csv: d"):
        fg.fit_files("parts", "out")
    fg.fit_files("parts", "out", time_unit="h", redo=True)
    in_hours, in_days = pl.read_parquet("out/*.parquet").sort("file")["r"]
    assert in_hours == pytest.approx(24 * in_days, rel=1e-5)
