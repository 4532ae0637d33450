"""Our own results are left out of a folder, and nothing that holds readings is taken for them."""

import numpy as np
import polars as pl
import pytest
from support import T, noisy

import fastgrowth as fg
from fastgrowth.output.files import write_sheets

PLATE = pl.DataFrame({"Time": T} | {f"A{k + 1}": y for k, y in enumerate(noisy(count=8))})
DOSES = np.repeat([0, 1, 2, 4], 2)


@pytest.fixture
def folder(tmp_path):
    PLATE.write_csv(tmp_path / "plate.csv")
    return tmp_path


@pytest.fixture(scope="module")
def fits():
    return fg.fit(fg.read(PLATE))


@pytest.fixture(scope="module")
def tables(fits):
    spline, mixed = fg.fit(fits.data, "spline"), fg.fit(fits.data, random=("K",))
    trials = fg.benchmark(["lm"], series=2)
    return [
        *(fits, fits[0], fg.bootstrap(fits, n=39), spline, spline.phases, fg.fit(T, np.full((9, T.size), np.nan))),
        *(mixed, mixed.population, mixed.population.compare(mixed.population)),
        *(fg.fit(fits.data, shared=["r"]).sharing, fg.compare(fits.data, ["logistic", "gompertz"])),
        *(fg.summarise(fits, "r", DOSES), fg.contrast(fits, "r", DOSES), fg.dose_response(fits, "r", DOSES)),
        *(trials, trials.runs, trials.history, trials.breakdown("model", [2, 4])),
        fg.dose_response(fits, "r", DOSES, per=[1, 1, 1, 2, 2, 3, 4, 5]),  # no curves, so its rows are much alike
    ]


def is_left_out(folder, name):
    try:
        return f"Left out, as fastgrowth's own results: {name}." in fg.read(folder).notes
    except fg.InputError:
        return False


@pytest.mark.parametrize("name", ["last.csv", "last.tsv", "last.xlsx", "last.parquet"])
@pytest.mark.parametrize("derived", [False, True])
def test_every_table_that_we_write_is_left_out(folder, tables, name, derived):
    for table in tables:
        table.write(folder / name, derived=derived)
        assert is_left_out(folder, name), table
    assert fg.read(folder).ids.tolist() == PLATE.columns[1:]


@pytest.mark.parametrize("separator", [",", ";"])
def test_the_first_release_s_table_is_left_out_even_if_saved_again(folder, separator):
    headings = "id,model,r,K,x0,r_se,K_se,x0_se,log_x0,t0,rss,r2,aicc,n_points,status,poor_shape,message"
    row = "0,logistic,0.6,2,0.02,0.005,0.003,0.001,-3.9,0,0.001,0.99,-158,17,ok,false,Converged."
    (folder / "old.csv").write_text(f"{headings}\n{row}\n".replace(",", separator), encoding="utf-8-sig")
    assert is_left_out(folder, "old.csv")


def test_readings_that_share_a_file_with_results_are_not_left_out(folder, fits):
    results, long = fits.to_polars(), PLATE.unpivot(index="Time", variable_name="well", value_name="od")
    across = pl.DataFrame({f"OD {k} h": y for k, y in enumerate(noisy(count=8).T)})
    for text in (
        long.join(results, on="well").write_csv(),
        results.join(long, on="well").write_csv(),
        across.hstack(results).write_csv(),
        results.hstack(across).write_csv(),
        results.write_csv() + PLATE.write_csv(),
        PLATE.write_csv() + results.write_csv(),
        PLATE.with_columns(status=pl.lit("ok")).write_csv(),
    ):
        (folder / "both.csv").write_text(text, encoding="utf-8")
        assert not is_left_out(folder, "both.csv"), text[:300]


def test_a_workbook_with_a_sheet_of_readings_is_not_left_out(folder, fits):
    for k, sheets in enumerate([{"results": fits.to_polars(), "raw": PLATE}, {"results": PLATE}]):
        write_sheets(sheets, path := folder / f"book{k}.xlsx")
        assert not is_left_out(folder, path.name)
        path.unlink()


def test_a_folder_of_results_alone_is_said_to_be_so(tmp_path, fits):
    fits.write(tmp_path / "fits.csv")
    with pytest.raises(fg.InputError, match="only fastgrowth's results"):
        fg.read(tmp_path)


def test_the_library_does_not_write_over_what_it_read(folder):
    pl.DataFrame({"well": PLATE.columns[1:], "dose": DOSES}).write_csv(folder / "map.csv")
    fits = fg.fit(fg.read(folder, layout=folder / "map.csv"))
    (folder / "link.csv").hardlink_to(folder / "plate.csv")
    for table in (fits, fg.summarise(fits, "r", "dose")):
        for name in ("plate.csv", "map.csv", "link.csv"):
            with pytest.raises(fg.InputError, match="was read as data"):
                table.write(folder / name)
    assert pl.read_csv(folder / "plate.csv").equals(PLATE)
