"""What the tables of a model share as Python objects: plain errors, a short `repr`, and checked copies."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self, TypeVar

from pydantic import ValidationError

from plantrel.common.errors import PlantrelError
from plantrel.common.formatting import MAX_REPR, shorten
from plantrel.common.strict import Strict, validate_tables, validation_error

Item = TypeVar("Item")

# A part holds a tuple, so that it cannot change, but takes any sequence; editors are told the latter.
if TYPE_CHECKING:
    Many = Sequence[Item]
else:
    Many = tuple[Item, ...]

ALTERNATIVE_KEYS = {
    "rate": ("mean",),
    "mean": ("rate",),
    "demand_mw": ("required_units",),
    "required_units": ("demand_mw",),
    "load_mw": ("load", "load_shape"),
    "initial_mw": ("initial_state",),
    "initial_state": ("initial_mw",),
    "histories": ("relative_error", "max_histories"),
    "relative_error": ("histories",),
}
"""Setting the key on the left takes away those on the right, which say the same thing in another way."""


def without_arrays(value: Any) -> Any:
    """`value` with Python's own numbers and lists in place of numpy's numbers, arrays and any series."""
    if value is None or type(value) in (float, int, str):
        return value
    if isinstance(value, list | tuple):
        return [without_arrays(each) for each in value]
    if isinstance(value, Mapping):
        return {key: without_arrays(each) for key, each in value.items()}
    convert = getattr(value, "to_list", None) or getattr(value, "tolist", None)
    return convert() if convert else value


class ModelPart(Strict):
    def replace(self, **changes: Any) -> Self:
        """A copy with other values for some keys, checked as a new one is."""
        rivals = {rival for key in changes for rival in ALTERNATIVE_KEYS.get(key, ())}
        kept = {key: getattr(self, key) for key in self.model_fields_set - rivals}
        return validate_tables(type(self), kept | without_arrays(changes))

    def __repr_name__(self) -> str:
        return type(self).__name__.removesuffix("Spec")

    def __repr_args__(self) -> Iterable[tuple[str | None, Any]]:
        fields = type(self).model_fields
        given = ((key, value) for key, value in vars(self).items() if key in self.model_fields_set and fields[key].repr)
        return [(key, value) for key, value in given if value != fields[key].default]

    def __repr__(self) -> str:
        return shorten(super().__repr__(), MAX_REPR)

    __str__ = __repr__

    # Editors keep the signature that pydantic gives each class only if they see no `__init__`.
    if not TYPE_CHECKING:

        def __init__(self, /, *unnamed, **keys):
            if unnamed:
                problem = "A model and its parts take their values by name"
                remedy = f"Write each as key=value, with keys from: {', '.join(type(self).model_fields)}."
                raise PlantrelError(problem, rule="wrong-value", remedy=remedy)
            try:
                super().__init__(**without_arrays(keys))
            except ValidationError as error:
                raise validation_error(type(self), error) from None

        # As pydantic marks its own, so that it does not call this for each table of a file.
        __init__.__pydantic_base_init__ = True

        def __setattr__(self, key, value):
            problem = f"A `{self.__repr_name__()}` cannot be changed in place"
            raise PlantrelError(problem, rule="frozen", remedy=f"Make a changed copy with `.replace({key}=…)`.")
