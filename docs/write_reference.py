"""Write docs/reference.md from the docstrings. With --check, only fail if that page is out of date.

The page says each thing once, so it leaves out the examples, most types, and whatever it has already described.
"""

import functools
import inspect
import re
import sys
from collections import defaultdict
from pathlib import Path

import griffe

import fastgrowth as fg

PAGE = Path(__file__).with_name("reference.md")
HEAD = """# Reference

These are the public names of `import fastgrowth as fg`. Everything else may change. In Python, `help` adds types
and an example for each. Do not make the classes yourself: the functions return them.

<!-- write_reference.py makes this page. Edit the docstrings, and run `make reference`. -->

Unless an entry says otherwise, `fits` is what `fit` returned, `level` is the confidence level, and `model`, `n_jobs`
and `progress` are as for [`fit`](#fit). A `path` ends in the format to write, such as `.json`. Every `plot` returns a
matplotlib `Figure`. Fits, intervals and other results have [`to_pandas`, `to_polars` and `write`](#fits).
"""
# The methods and the descriptions that HEAD stands for.
OF_TABLES = {"to_pandas", "to_polars", "write"}
COMMON = {
    "As for `fit`.",
    "What `fit` returned.",
    "The confidence level.",
    "Where to write it. It must end in .html.",
    "Where to write it. It must end in .json.",
    "The share of such intervals that should hold the truth.",
}
# What some functions return is public too, though there is no need to import it.
RETURNED = ["ProfileLimits", "GroupTable", "DoseTable", "Checkerboard", "Population", "Benchmark"]


def public_things():
    """By name: the functions, then the classes, then the exact results."""
    things = {name: getattr(fg, name) for name in [*fg.__all__, *RETURNED] if name != "theory"}
    # Fits leads the classes, so that the methods which they all have are described under it.
    ordered = dict(sorted(things.items(), key=lambda item: (inspect.isclass(item[1]), item[0] != "Fits", item[0])))
    return ordered | {f"theory.{name}": getattr(fg.theory, name) for name in fg.theory.__all__}


def call(name, function):
    signature = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"]
    return f"{name}{signature.replace(parameters=bare, return_annotation=signature.empty)}"


def one_line(text):
    """With a link for each page of the manual that it names."""
    return re.sub(r"docs/(\w+\.md)", r"[\1](\1)", " ".join(str(text or "").split()).replace("``", "`"))


def sections(thing):
    """Those of its docstring, by kind."""
    found = defaultdict(list)
    for part in griffe.Docstring(inspect.getdoc(thing)).parse("numpy", warnings=False):
        kind = part.kind.value
        if kind not in ("text", "parameters", "attributes", "returns", "raises", "examples"):
            raise ValueError(f"a docstring has a section that this page cannot show: {kind}")
        found[kind] += [part.value] if kind == "text" else part.value
    return found


def summary(parts):
    """What it does, returns and raises. A bare type is given only if it is a class of ours, to be looked up."""
    sentences = list(parts["text"])
    for kind in ("returns", "raises"):
        for each in parts[kind]:
            name = str(getattr(each, "name", "") or each.annotation)
            if each.description or name in public_things():
                sentences.append(f"**{kind.capitalize()}** `{name}`. {each.description}")
    return one_line(" ".join(sentences))


def meaning(entry):
    """With its type, if that lists choices which the description does not."""
    text, choices = one_line(entry.description), re.findall(r"""['"](.+?)['"]""", str(entry.annotation))
    return text if all(choice in text for choice in choices) else f"{entry.annotation}. {text}"


def bullets(meanings):
    """One for all the names that have the same meaning."""
    names = defaultdict(list)
    for name, text in meanings.items():
        if text not in COMMON:
            names[text].append(f"`{name}`")
    return "\n".join(f"- {', '.join(alike)}: {text}" for text, alike in names.items())


def arguments(parts):
    return {each.name: meaning(each) for each in parts["parameters"]}


def function_entry(name, function):
    parts = sections(function)
    return [f"```python\n{call(f'fg.{name}', function)}\n```", summary(parts), bullets(arguments(parts))]


def own_members(cls):
    """Its public members, and apart from them those that are as in `Fits`. All of `Fit`'s are, for one series."""
    own, as_in_fits = {}, {}
    for name, member in inspect.getmembers(cls):
        theirs = getattr(fg.Fits, name, None)
        same_meaning = cls is fg.Fit or inspect.getdoc(member) == inspect.getdoc(theirs)
        is_alike = cls is not fg.Fits and theirs is not None and same_meaning
        if not name.startswith("_"):
            (as_in_fits if is_alike else own)[name] = member
    return own, as_in_fits


def mention(name, method):
    """Of a method that `Fits` has too: with its signature, if that differs."""
    return f"`{name if call(name, method) == call(name, getattr(fg.Fits, name)) else call(name, method)}`"


def class_entry(cls):
    parts, (own, as_in_fits) = sections(cls), own_members(cls)
    kinds = property | functools.cached_property
    properties = {name: one_line(x.__doc__) for name, x in own.items() if isinstance(x, kinds) and x.__doc__}
    if cls is fg.Model:  # its properties answer fastgrowth's own questions about a law
        properties = {}
    yield summary(parts)
    yield bullets(properties | {each.name: meaning(each) for each in parts["attributes"]})
    if again := [mention(name, x) for name, x in as_in_fits.items() if inspect.isfunction(x) and name not in OF_TABLES]:
        yield f"As in [`Fits`](#fits): {', '.join(again)}."
    described = set()
    for name, method in own.items():
        if inspect.isfunction(method):
            parts = sections(method)
            new = {argument: text for argument, text in arguments(parts).items() if text not in described}
            described |= set(new.values())
            yield from (f"**`{call(name, method)}`** {summary(parts)}", bullets(new))


def page():
    parts = [HEAD.strip()]
    for name, thing in public_things().items():
        parts += [f"## {name}", *(class_entry(thing) if inspect.isclass(thing) else function_entry(name, thing))]
    return "\n\n".join(filter(None, parts)) + "\n"


if __name__ == "__main__":
    if "--check" not in sys.argv:
        PAGE.write_text(page(), encoding="utf-8")
    elif PAGE.read_text(encoding="utf-8") != page():
        sys.exit("docs/reference.md is out of date. Run `make reference`.")
