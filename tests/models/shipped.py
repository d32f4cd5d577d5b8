"""The example models, with some of their keys changed."""

from plantrel.common.strict import read_toml
from plantrel.modelfiles.read import examples
from plantrel.models.specs.kinds import spec_from


def tables_of(name):
    return read_toml(examples()[name])


def example(name, **changes):
    return spec_from(tables_of(name) | changes)
