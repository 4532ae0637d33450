"""Commands and their flags, declared as functions and their annotated parameters, and handed to Click."""

import inspect
import sys
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, get_args, get_origin

import click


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

    declared = [each.annotation.__metadata__[0] for each in flat]
    return click.Command(
        function.__name__.replace("_", "-"),
        callback=run,
        params=list(map(_for_click, flat, declared)),
        help=inspect.getdoc(function),
        epilog=" ".join(each.help for each in declared if isinstance(each, Arguments)),
    )


def _parameters(function: Callable[..., Any]) -> list[inspect.Parameter]:
    return list(inspect.signature(function).parameters.values())


def _value(parameter: inspect.Parameter, parsed: Any) -> Any:
    source = click.get_current_context().get_parameter_source(parameter.name)
    if source is not click.core.ParameterSource.COMMANDLINE:
        return parameter.default
    return list(parsed) if isinstance(parsed, tuple) else parsed


def _for_click(parameter: inspect.Parameter, declared: Flag | Arguments) -> click.Parameter:
    name, kind = parameter.name, get_args(parameter.annotation)[0]
    if isinstance(kind, types.UnionType):  # with None
        kind = get_args(kind)[0]
    settings: dict[str, Any] = {"metavar": declared.metavar, "required": parameter.default is parameter.empty}
    if isinstance(declared, Arguments):
        return click.Argument([name], nargs=-1, **settings)
    flag = name.replace("_", "-")
    if kind is bool:
        return click.Option([name, *(declared.names or [f"--{flag}/--no-{flag}"])], is_flag=True, help=declared.help)
    if declared.shows_default:
        settings |= {"default": parameter.default, "show_default": True}
    if get_origin(kind) is list:
        settings["multiple"] = True
    else:
        settings["type"] = click.Path(readable=False, path_type=Path) if kind is Path else kind
    return click.Option([name, *(declared.names or [f"--{flag}"])], help=declared.help, **settings)
