"""Options in groups: a dataclass in the code, and a heading in `--help`."""

import dataclasses
import inspect
from collections.abc import Callable, Sequence
from typing import Any

from typer.core import TyperCommand

Command = Callable[..., None]


def grouped(positions: Sequence[str] = ()) -> Callable[[Command], Command]:
    """Turn each dataclass among a command's parameters into its fields.

    A group's `heading` goes into the help. `positions` are the names that a program may pass by
    position, in their order.
    """

    def flatten(command: Command) -> Command:
        declared = inspect.signature(command).parameters
        groups: dict[str, Any] = {
            name: p.annotation
            for name, p in declared.items()
            if dataclasses.is_dataclass(p.annotation)
        }
        fields = {name: inspect.signature(group).parameters for name, group in groups.items()}
        flat = {
            k: p for name in declared for k, p in fields.get(name, {name: declared[name]}).items()
        }
        first = [flat[name].replace(kind=flat[name].POSITIONAL_OR_KEYWORD) for name in positions]
        rest = [p.replace(kind=p.KEYWORD_ONLY) for name, p in flat.items() if name not in positions]
        signature = inspect.Signature(first + rest)

        def call(*arguments: Any, **options: Any) -> None:
            given = signature.bind(*arguments, **options).arguments
            for name, group in groups.items():
                given[name] = group(**{key: given.pop(key) for key in fields[name] if key in given})
            command(**given)

        call.__name__, call.__doc__ = command.__name__, command.__doc__
        call.__annotations__ = {name: p.annotation for name, p in flat.items()}
        headings = {key: groups[name].heading for name in groups for key in fields[name]}
        call.__dict__ |= {"__signature__": signature, "headings": headings}
        return call

    return flatten


class GroupedHelp(TyperCommand):
    """Lists a `grouped` command's options under their headings."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        headings: dict[str, str] = getattr(self.callback, "headings", {})
        sections: dict[str, list[Any]] = {
            k: [] for k in ("Arguments", "Options", *headings.values())
        }
        order = {name: k for k, name in enumerate(headings)}
        for parameter in sorted(self.get_params(ctx), key=lambda p: order.get(str(p.name), -1)):
            heading = headings.get(str(parameter.name), "Options")
            if record := parameter.get_help_record(ctx):
                is_argument = parameter.param_type_name == "argument"
                sections["Arguments" if is_argument else heading].append(record)
        for heading, records in sections.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records)
