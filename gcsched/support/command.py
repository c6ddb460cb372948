"""What all commands share: argument style, exit status and errors without tracebacks."""

import atexit
import gc
import inspect
import signal
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import is_dataclass
from functools import wraps
from typing import Any, NoReturn

import typer
from typer.core import TyperCommand

from gcsched.errors import InputError, RunError

INTERRUPTED = 130
"""The exit status after Ctrl-C."""
_OPTIONS_WITH_MANY_VALUES = frozenset({"--instances"})

HelpSections = Mapping[str, str]
"""The headings of a command's --help, each with its flags in their order, parted by spaces."""


def new_app(help: str | None = None) -> typer.Typer:
    """A command group with plain, quick help."""
    return typer.Typer(
        help=help,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Let a command take a dataclass in place of the options that are its fields.

    A Python call may give by position those that are required, and then the command's own.
    """
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {name: p.annotation for name, p in own.items() if is_dataclass(p.annotation)}
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}

    @wraps(command)
    def flat(*arguments: Any, **values: Any) -> None:
        required = [option.name for option in options if option.default is option.empty]
        names = dict.fromkeys([*required, *(name for name in own if name not in groups)])
        values |= dict(zip(list(names)[: len(arguments)], arguments, strict=True))
        given = {name: {key: values.pop(key) for key in keys if key in values} for name, keys in members.items()}
        command(**{name: groups[name](**own) for name, own in given.items()}, **values)

    options = [p.replace(kind=p.KEYWORD_ONLY) for name in own for p in members.get(name, {name: own[name]}).values()]
    flat.__signature__ = inspect.Signature(options)  # type: ignore[attr-defined]
    flat.__annotations__ = {option.name: option.annotation for option in options}
    return flat


def _with_help_sections(sections: HelpSections) -> type[TyperCommand]:
    """Return a kind of command whose --help lists its options under these headings.

    Several commands can share the `sections`, as a flag that a command lacks is passed over.
    """

    class SectionedCommand(TyperCommand):
        def format_options(self, ctx: Any, formatter: Any) -> None:
            arguments = []
            options = {}
            for parameter in self.get_params(ctx):
                if (row := parameter.get_help_record(ctx)) is None:
                    continue
                if parameter.param_type_name == "argument":
                    arguments.append(row)
                else:
                    options[parameter.opts[0]] = row
            rows_by_heading = {"Arguments": arguments}
            for heading, flags in sections.items():
                rows_by_heading[heading] = [options.pop(flag) for flag in flags.split() if flag in options]
            rows_by_heading["Other options"] = list(options.values())
            for heading, rows in rows_by_heading.items():
                if rows:
                    with formatter.section(heading):
                        formatter.write_dl(rows)

    return SectionedCommand


def run(main: Callable[..., Any] | typer.Typer, prog: str, help_sections: HelpSections | None = None) -> NoReturn:
    """Run a command. Exit with 0, with 2 on bad input, with 130 when interrupted, and otherwise with 1."""
    if isinstance(main, typer.Typer):
        app = main
    else:
        app = new_app()
        app.command(cls=_with_help_sections(help_sections) if help_sections else None)(main)
    # Large imports make many objects and no garbage. Collecting seldom, and not at exit, saves about half a second.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(args=repeat_options(sys.argv[1:]), prog_name=prog)
    except (InputError, RunError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    sys.exit(0)


def repeat_options(arguments: Sequence[str]) -> list[str]:
    """Turn `--instances a b`, which a shell glob gives, into `--instances a --instances b`."""
    result: list[str] = []
    option = None
    for argument in arguments:
        if argument.startswith("-"):
            name = argument.partition("=")[0]
            option = name if name in _OPTIONS_WITH_MANY_VALUES else None
        elif option and result[-1] != option:
            result.append(option)
        result.append(argument)
    return result
