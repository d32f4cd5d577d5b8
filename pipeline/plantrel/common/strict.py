"""TOML documents read into pydantic models that refuse, by name, whatever they do not know."""

from __future__ import annotations

import ast
import difflib
import inspect
import textwrap
import tomllib
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, GetJsonSchemaHandler, ValidationError

from plantrel.common.errors import PlantrelError
from plantrel.common.redaction import SECRET_KEY

_MAX_BYTES = 64 * 2**20


class Strict(BaseModel):
    """A frozen table of a TOML document. Validators are built on first use, which keeps start-up short."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        populate_by_name=True,
        defer_build=True,
    )

    @classmethod
    def __get_pydantic_json_schema__(cls, core_schema: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        """Describe each key by its docstring. Pydantic's own option for that parses the source at every start."""
        schema = handler(core_schema)
        keys = handler.resolve_ref_schema(schema)["properties"]
        for table in cls.__mro__[: cls.__mro__.index(Strict)]:
            for name, text in _docstrings(table).items():
                keys.get(cls.model_fields[name].alias or name, {}).setdefault("description", text)
        return schema


def _docstrings(table: type) -> dict[str, str]:
    (definition,) = ast.parse(textwrap.dedent(inspect.getsource(table))).body
    return {
        ast.unparse(field.target): inspect.cleandoc(str(after.value.value))
        for field, after in pairwise(ast.iter_child_nodes(definition))
        if isinstance(field, ast.AnnAssign) and isinstance(after, ast.Expr) and isinstance(after.value, ast.Constant)
    }


Document = TypeVar("Document", bound=BaseModel)


def read_toml(path: Path) -> dict[str, Any]:
    """The file's tables, or an error that names the place of the fault."""
    try:
        if path.stat().st_size > _MAX_BYTES:
            raise PlantrelError("The file is over 64 MiB", file=path, rule="limit", remedy="Check the path.")
        content = path.read_bytes()
        utf16 = content[:2] in (b"\xff\xfe", b"\xfe\xff")
        return tomllib.loads(content.decode("utf-16" if utf16 else "utf-8-sig"))
    except OSError as error:
        problem, remedy = f"The file cannot be read: {error.strerror}", "Check the path and its permissions."
    except UnicodeDecodeError:
        problem, remedy = "The file is not UTF-8 text", "Save it as UTF-8."
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        problem, remedy = f"The file is not valid TOML: {error}", "Fix that line; text needs quotes round it."
    raise PlantrelError(problem, file=path, rule="unreadable", remedy=remedy)


def validate_tables(model: type[Document], tables: Mapping[str, Any], file: object = None) -> Document:
    """`tables` as a `model`, or an error that names the first wrong key."""
    try:
        return model.model_validate(tables)
    except ValidationError as error:
        raise validation_error(model, error, file) from None


def validation_error(model: type[BaseModel], error: ValidationError, file: object = None) -> PlantrelError:
    # A misspelt key also makes the right one missing; the misspelling is the one to name.
    fault = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in fault["loc"]).lstrip(".")
    if fault["type"] == "extra_forbidden":
        close = difflib.get_close_matches(str(fault["loc"][-1]), _known_keys(model), n=1)
        remedy = f"Did you mean `{close[0]}`?" if close else "Remove it, or check its spelling and its table."
        return PlantrelError(f"`{key}` is not a known key", file=file, rule="unknown-key", remedy=remedy)
    if fault["type"] == "missing":
        return PlantrelError(f"`{key}` is missing", file=file, rule="missing-key", remedy="Add it.")
    problem = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    return PlantrelError(
        f"`{key}`: {problem}" if key else problem,
        file=file,
        rule="wrong-value",
        value=None if isinstance(fault["input"], Mapping) or _may_be_secret(fault) else fault["input"],
        remedy="Correct the value.",
    )


def _may_be_secret(fault: Mapping[str, Any]) -> bool:
    """A wrong list or text may be a whole table of secrets, written in the wrong shape."""
    last = str(fault["loc"][-1]) if fault["loc"] else ""
    return bool(SECRET_KEY.search(last)) or last in ("alerts", "email", "options")


def _known_keys(model: type[BaseModel]) -> list[str]:
    schema = model.model_json_schema()
    return [key for table in [schema, *schema.get("$defs", {}).values()] for key in table.get("properties", {})]
