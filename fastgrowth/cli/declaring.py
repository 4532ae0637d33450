"""Commands and their flags, declared as functions and their annotated parameters, and handed to Click."""

import inspect
import sys
import types
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple, get_args, get_origin

import click

from .terminal import warn, warn_of_repeats, was_cut_short


class Flag(NamedTuple):
    help: str
    metavar: str | None
    names: tuple[str, ...]
    shows_default: bool


class Arguments(NamedTuple):
    """The words that follow no flag."""

    help: str
    metavar: str


def option(help: str, metavar: str | None = None, *names: str, shows_default: bool = False) -> Flag:
    """Without `names`, a flag is called after its parameter, and a switch has a --no- form too."""
    return Flag(help, metavar, names, shows_default)


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)  # as they were added, and not by the alphabet


def as_command(function: Callable[..., None]) -> click.Command:
    """A parameter whose type has `keywords` is a group of flags, which are the parameters of that type."""
    parameters = _parameters(function)
    groups = {each.name: each.annotation for each in parameters if hasattr(each.annotation, "keywords")}
    flat = [inner for each in parameters for inner in (_parameters(each.annotation) if each.name in groups else [each])]

    def run(**parsed: Any) -> None:
        given = {each.name: _value(each, parsed[each.name]) for each in flat}
        for name, group in groups.items():
            given[name] = group(**{each.name: given.pop(each.name) for each in _parameters(group)})
        try:
            function(**given)
        except KeyboardInterrupt:  # Click would make it an ordinary failure
            sys.exit(130)
        if was_cut_short():
            sys.exit(1)

    declared = [each.annotation.__metadata__[0] for each in flat]
    return click.Command(
        function.__name__.replace("_", "-"),
        callback=run,
        params=list(map(_for_click, flat, declared, strict=True)),
        help=inspect.getdoc(function),
        epilog=" ".join(each.help for each in declared if isinstance(each, Arguments)),
    )


def _parameters(function: Callable[..., Any]) -> list[inspect.Parameter]:
    return list(inspect.signature(function).parameters.values())


def _value(parameter: inspect.Parameter, parsed: Any) -> Any:
    if not _is_typed(parameter.name):
        return parameter.default
    if get_origin(_kind(parameter)) is list:
        return list(parsed)
    if _kind(parameter) is bool:  # with its opposite, if both were given
        flag = _flag(parameter.name)
        if len(set(parsed)) > 1:
            used = flag.opts[0] if parsed[-1] else flag.secondary_opts[0]
            warn(f"both {flag.opts[0]} and {flag.secondary_opts[0]} were given, and only {used} is used. Give one.")
    else:
        warn_of_repeats(_flag(parameter.name).opts[0], [str(each) for each in parsed])
    return parsed[-1]


def warn_of_unused(names: Iterable[str], when: str, cure: str) -> None:
    """Of those among these parameters of the running command whose flags were typed."""
    if flags := [_flag(name).opts[0] for name in names if _is_typed(name)]:
        warn(f"{', '.join(flags)} {'has' if len(flags) == 1 else 'have'} no effect {when}. {cure}")


def _is_typed(name: str) -> bool:
    return click.get_current_context().get_parameter_source(name) is click.core.ParameterSource.COMMANDLINE


def _flag(name: str) -> click.Parameter:
    return next(each for each in click.get_current_context().command.params if each.name == name)


def _kind(parameter: inspect.Parameter) -> Any:
    kind = get_args(parameter.annotation)[0]
    return get_args(kind)[0] if isinstance(kind, types.UnionType) else kind  # the union is with None


def _for_click(parameter: inspect.Parameter, declared: Flag | Arguments) -> click.Parameter:
    """Every flag collects all its values, since Click would drop the earlier ones without a word."""
    name, kind = parameter.name, _kind(parameter)
    settings: dict[str, Any] = {"metavar": declared.metavar, "required": parameter.default is parameter.empty}
    if isinstance(declared, Arguments):
        return click.Argument([name], nargs=-1, **settings)
    flag = name.replace("_", "-")
    if kind is bool:
        names = declared.names or [f"--{flag}/--no-{flag}"]
        return click.Option([name, *names], is_flag=True, multiple=True, help=declared.help)
    if declared.shows_default:
        settings |= {"default": [parameter.default], "show_default": True}
    if get_origin(kind) is not list:
        settings["type"] = click.Path(readable=False, path_type=Path) if kind is Path else kind
    return click.Option([name, *(declared.names or [f"--{flag}"])], multiple=True, help=declared.help, **settings)
