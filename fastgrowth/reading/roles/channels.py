"""Choosing among the channels of an instrument."""

import math

from ...errors import InputError, unknown
from ..cells import names
from ..request import Request, option, some


def chosen_channels(titles: list[str], request: Request, described: dict[str, str] | None = None) -> list[str]:
    """The titles to read: the channel asked for, or the density nearest 600 nm, or all if none is a channel.

    `described` has what the settings say of each title.
    """
    described = described or {}
    full = {title: f"{title} {described.get(title, '')}".strip() for title in titles}
    if request.channel is not None:
        chosen = _asked_for(full, request.channel)
    elif len(titles) > 1 and any(map(names.is_channel, full.values())):
        chosen = _nearest_600_nm(full)
    else:
        return titles
    _note_choice(chosen, titles, request)
    return chosen


def _asked_for(full: dict[str, str], channel: str) -> list[str]:
    if not any(full):
        raise InputError(f"it names no channels. Leave out {option('channel')}, or choose with {option('value')}.")
    wanted = names.folded(channel)
    chosen = [title for title in full if names.folded(title) == wanted]
    chosen = chosen or [title for title in full if wanted in names.folded(full[title])]
    if len(chosen) != 1:
        raise unknown("channel", channel, filter(None, full))
    return chosen


def _nearest_600_nm(full: dict[str, str]) -> list[str]:
    nearest = min(map(names.distance_from_od600, full.values()))
    if nearest == math.inf or names.are_of_a_fermenter(list(full)):
        raise InputError(f"none of the channels {some(full)} is an optical density. Choose with {option('channel')}.")
    return [title for title in full if names.distance_from_od600(full[title]) == nearest]


def _note_choice(chosen: list[str], titles: list[str], request: Request) -> None:
    if others := [title or "one with no name" for title in titles if title not in chosen]:
        request.note(
            f"Read the channel {some(chosen)}. {option('channel')} chooses among the others: {'; '.join(others)}."
        )
