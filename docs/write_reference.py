"""Write docs/reference.md from the docstrings. With --check, only fail if that page is out of date."""

import functools
import inspect
import sys
from pathlib import Path

import griffe

import fastgrowth as fg

PAGE = Path(__file__).with_name("reference.md")
HEAD = """# Reference

Every public name of `import fastgrowth as fg`, as `help()` describes it. Everything else may change. In the examples
`np` is NumPy. The classes are for type hints and `isinstance`: make them with the functions, as their constructors are
private. The environment variable `FASTGROWTH_CACHE_DIR` says where
[compiled code](architecture.md#compiled-code) is kept.

<!-- write_reference.py makes this page. Edit the docstrings, and run `make reference`. -->
"""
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
    return f"```python\n{name}{signature.replace(parameters=bare, return_annotation=signature.empty)}\n```"


def one_line(text):
    return " ".join(str(text or "").split()).replace("``", "`").replace("|", "\\|")


def table(headings, rows):
    return "\n".join(f"| {' | '.join(map(one_line, row))} |" for row in [headings, ["---"] * len(headings), *rows])


def section(part):
    kind = part.kind.value
    if kind == "text":
        return part.value.replace("``", "`")
    if kind == "examples":
        return "\n\n".join(f"```pycon\n{text}\n```" if of.value == "examples" else text for of, text in part.value)
    if kind in ("parameters", "attributes"):
        rows = [(f"`{each.name}`", each.annotation, each.description) for each in part.value]
        return table(["Argument" if kind == "parameters" else "Attribute", "Type", "Meaning"], rows)
    if kind in ("returns", "raises"):
        names = (getattr(each, "name", "") or each.annotation for each in part.value)
        texts = (
            f"`{name}`. {one_line(each.description)}".strip() for name, each in zip(names, part.value, strict=True)
        )
        return f"**{kind.capitalize()}** {' '.join(texts)}"
    raise ValueError(f"a docstring has a section that this page cannot show: {kind}")


def described(thing):
    return [section(part) for part in griffe.Docstring(inspect.getdoc(thing)).parse("numpy", warnings=False)]


def members(name, cls, shown):
    """`shown` has the heading under which each inherited method was described."""
    public = {member: x for member, x in inspect.getmembers(cls) if not member.startswith("_")}
    kinds = property | functools.cached_property
    rows = [(f"`{member}`", x.__doc__) for member, x in public.items() if isinstance(x, kinds) and x.__doc__]
    if rows:
        yield table(["Property", "Meaning"], rows)
    methods = {member: x for member, x in public.items() if inspect.isfunction(x)}
    if again := [f"[`{member}`](#{shown[x]})" for member, x in methods.items() if x in shown]:
        yield f"It also has {', '.join(again)}."
    for member, method in methods.items():
        if method not in shown:
            shown[method] = f"{name}{member}".lower()
            yield from (f"### {name}.{member}", call(member, method), *described(method))


def page():
    parts, shown = [HEAD.strip()], {}
    for name, thing in public_things().items():
        parts.append(f"## {name}")
        if inspect.isclass(thing):
            parts += [*described(thing), *members(name, thing, shown)]
        else:
            parts += [call(f"fg.{name}", thing), *described(thing)]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    if "--check" not in sys.argv:
        PAGE.write_text(page(), encoding="utf-8")
    elif PAGE.read_text(encoding="utf-8") != page():
        sys.exit("docs/reference.md is out of date. Run `make reference`.")
