"""Loading a model's file: with a law of one's own, after damage, and as an earlier release wrote it."""

import json
import pickle
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from saved_models import (
    LATER,
    LIMITS,
    TREES,
    at,
    limits,
    live,
    stand,
    through_file,
    trees_fitted,
)

import fastgrowth as fg
from fastgrowth.storage.models.plain import checksum

STORED = Path(__file__).parent.parent / "stored"


def test_an_own_law_is_handed_in_again():
    def law(power):
        @fg.curve
        def saturating(t, a, b):
            return a * (t / (b + t)) ** power

        return saturating

    fits = trees_fitted(law(2.0))
    model = pickle.loads(pickle.dumps(through_file(fits, law(2.0))))
    np.testing.assert_allclose(limits(model.predict(at(LATER, fits, "tree", "age"))), live(fits, LATER), rtol=1e-6)
    for given, message in (
        (None, "Hand it in"),
        (law(2.5), "not the law that was fitted"),
        ("logistic", "not the law"),
    ):
        with pytest.raises(fg.InputError, match=message):
            through_file(fits, given)
    with pytest.raises(fg.InputError, match="its law is chapman_richards"):
        through_file(trees_fitted(), "gompertz")


def places(entry, path=()):
    """Of every entry of a document, but in the first of a list alone."""
    items = entry.items() if isinstance(entry, dict) else enumerate(entry[:1]) if isinstance(entry, list) else ()
    for key, value in items:
        yield (*path, key)
        yield from places(value, (*path, key))


@pytest.mark.parametrize("kind", ["within", "nested"])
def test_a_changed_file_gives_an_error_or_an_answer(kind, tmp_path):
    trees_fitted(**TREES[kind])[:5].save(path := tmp_path / "model.json")
    text, table = path.read_text(encoding="utf-8"), stand()[:7]
    for changed, message in (
        (text[: len(text) // 2], "damaged"),
        (text.replace('"version": 1', '"version": 2'), "Upgrade"),
        (text.replace('"K": ', '"K": 1', 1) if kind == "within" else text.replace("poor", "bad"), "has changed since"),
    ):
        path.write_text(changed, encoding="utf-8")
        with pytest.raises(fg.InputError, match=message):
            fg.load(path)
    path.write_text(json.dumps(json.loads(text), sort_keys=True, indent=1), encoding="utf-16")
    assert fg.load(path).model == "chapman_richards"

    refused = 0
    for *outer, key in places(json.loads(text)):
        document = holder = json.loads(text)
        for each in outer:
            holder = holder[each]
        holder[key] = [["x"]]
        document.pop("checksum")
        path.write_text(json.dumps(document), encoding="utf-8")
        try:
            model = fg.load(path)
        except fg.InputError:
            refused += 1
        else:  # an entry that is only there to be read
            assert np.isfinite(model.predict(table).predicted).all(), (*outer, key)
    assert refused > 50


@pytest.mark.parametrize("kind", ["separate", "shared", "pooled", "mixed", "nested"])
def test_stored_models_predict_as_they_did(kind):
    """These files are never rewritten: a new version adds its own."""
    expected = pl.read_csv(STORED / "model_1_predictions.csv", schema_overrides={"tree": pl.String}).filter(fit=kind)
    predictions = fg.load(STORED / f"model_1_{kind}.json").predict(expected)
    np.testing.assert_allclose(limits(predictions), expected.select(LIMITS).to_numpy().T, rtol=1e-5)
    assert predictions.basis.tolist() == expected["basis"].to_list()


def test_a_zero_has_the_same_checksum_with_either_sign():
    assert checksum({"a": {"b": -0.0}, "c": [-0.0, -0.0]}) == checksum({"a": {"b": 0}, "c": [0, 0]})
    assert checksum({"a": {"b": -0.5}}) != checksum({"a": {"b": 0.5}})
