"""Secrets in `plantrel.toml`: taking them from the environment, and leaving them out of a copy."""

from __future__ import annotations

import re
from collections.abc import MutableMapping
from typing import Any

from plantrel.common.errors import PlantrelError
from plantrel.common.redaction import (
    SECRET_KEY,
    VARIABLE,
    expand_variables,
    redact,
    register_secret,
    register_url_secrets,
    split_chain,
    split_url,
)


def resolve(setting: str, *, is_secret: bool = False) -> str:
    """A setting's value with its `${NAME}` variables filled in.

    This happens where the value is used, so that commands which need no secret also work without its variable.
    """
    try:
        value = expand_variables(setting)
    except KeyError as missing:
        problem = f"The environment variable {missing.args[0]} is not set"
        remedy = "Set it for the account that runs plantrel."
        raise PlantrelError(problem, rule="environment", remedy=remedy) from None
    register_url_secrets(value)
    if is_secret:
        register_secret(value)
    elif "://" in setting:
        for variable in VARIABLE.finditer(setting):
            register_secret(expand_variables(variable[0]))
    return value


def without_secrets(settings_text: str) -> tuple[str, list[str]]:
    """The text of a `plantrel.toml` with each secret replaced by a `${NAME}`, and the names of those variables."""
    import tomlkit

    document, variables = tomlkit.parse(settings_text), []

    def variable(*path: object) -> str:
        variables.append(re.sub(r"\W", "_", "_".join(map(str, ["plantrel", *path]))).upper())
        return f"${{{variables[-1]}}}"

    def hide_in_url(url: str, path: tuple[object, ...]) -> str:
        for link in map(split_url, split_chain(url)):
            if link.password and not VARIABLE.search(link.password):
                url = url.replace(f":{link.password}@", f":{variable(*path, 'password')}@")
            if link.query and not VARIABLE.search(link.query):
                url = url.replace(f"?{link.query}", f"?{variable(*path, 'query')}")
        return url

    def hide(table: Any, path: tuple[object, ...]) -> None:
        for key, value in list(table.items() if isinstance(table, MutableMapping) else enumerate(table)):
            place = (*path, key + 1 if isinstance(key, int) else key)
            if isinstance(value, MutableMapping | list):
                hide(value, place)
            elif isinstance(value, str) and SECRET_KEY.search(str(key)) and not VARIABLE.search(value):
                table[key] = variable(*place)
            elif isinstance(value, str) and key != "query" and (hidden := hide_in_url(value, place)) != value:
                table[key] = hidden

    for name in ("sources", "alerts", "email"):
        hide(document.get(name, []), (name,))
    return re.sub(r"(?m)^\s*#.*", lambda comment: redact(comment[0]), document.as_string()), variables
