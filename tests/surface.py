"""Everything that a program may rely on, as lines of text. `python -m tests.surface` prints today's."""

import dataclasses
import inspect
from importlib import import_module

import typer

PACKAGES = ("gcsched", "features", "tuning", "portfolio", "portfolio.selectors", "experiments")
COMMANDS = (
    "features.extract tuning.run tuning.status portfolio.build portfolio.solve portfolio.choose "
    "experiments.study experiments.cross_validate experiments.sensitivity experiments.benchmark"
)


def _arguments(name, function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # an exception class
        return
    for place, parameter in enumerate(parameters):
        if parameter.kind is parameter.VAR_KEYWORD:
            options = inspect.get_annotations(function, locals={"Remainder": object}, eval_str=True).get(parameter.name)
            for typed in getattr(options, "__args__", ()):
                yield from (f"{name}({key}=)" for key in typed.__annotations__)
            continue
        yield f"{name}({parameter.name}=)"
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"{name}({parameter.name} at {place})"
        if parameter.default is not parameter.empty:
            yield f"{name}({parameter.name} optional)"


def _members(name, kind):
    own = [base for base in kind.__mro__ if base.__module__.startswith(PACKAGES)]
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    for member in {*fields, *(key for base in own for key in vars(base))}:
        if not member.startswith(("_", "set_")):
            yield f"{name}.{member}"
            if callable(method := getattr(kind, member, None)):
                yield from _arguments(f"{name}.{member}", method)


def _flags(name, command):
    for parameter in command.params:
        yield from (f"{name} {flag}" for flag in (*parameter.opts, *parameter.secondary_opts))
    for word, subcommand in getattr(command, "commands", {}).items():
        yield from _flags(f"{name} {word}", subcommand)


def surface():
    lines = set(_flags("gcsched", typer.main.get_command(import_module("gcsched.cli").app)))
    for name in COMMANDS.split():
        app = typer.Typer(add_completion=False)
        app.command()(import_module(name).main)
        lines.update(_flags(name, typer.main.get_command(app)))
    for package in map(import_module, PACKAGES):
        for export in package.__all__:
            name, thing = f"{package.__name__}.{export}", getattr(package, export)
            lines.add(name)
            lines.update(_arguments(name, thing) if callable(thing) else ())
            lines.update(_members(name, thing) if inspect.isclass(thing) else ())
    return {line for line in lines if "(self" not in line}


if __name__ == "__main__":
    print(*sorted(surface()), sep="\n")
