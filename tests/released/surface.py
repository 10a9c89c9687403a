"""What a program can call: every public name with its arguments, and every command with its flags.

At a release, `python -m tests.released.surface > tests/released/surface-VERSION.txt` records it.
"""

import ast
import importlib
import inspect
import pkgutil

import typer

import popfutures as pf
from popfutures.cli.main import app


def _assigned(body):
    for node in body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name, node
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            for target in getattr(node, "targets", None) or [node.target]:
                names = (part for part in ast.walk(target) if isinstance(part, ast.Name))
                yield from ((part.id, None) for part in names if isinstance(part.ctx, ast.Store))


def arguments(function):
    """Its parameters in order: `name`, `name=` if it is optional, and `*` before keyword-only ones."""
    words = []
    for name, parameter in inspect.signature(function).parameters.items():
        stars = {parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}.get(parameter.kind, "")
        if parameter.kind == parameter.KEYWORD_ONLY and not any(w[0] == "*" for w in words):
            words.append("*")
        words.append(stars + name + "=" * (parameter.default is not parameter.empty))
    return words


def find(path):
    """The object at `module:Name.member`. A field without a default exists only as an annotation."""
    module, names = path.split(":")
    found = importlib.import_module(module)
    for name in names.split("."):
        fields = getattr(found, "__dataclass_fields__", {})
        found = fields[name] if name in fields else getattr(found, name)
    return found


def _line(path, node):
    found = find(path)
    try:
        return f"{path} ({' '.join(arguments(found))})" if node and callable(found) else path
    except ValueError:  # an exception class has no signature
        return path


def library():
    """A line for each public name of each module, and for each public member of its classes."""
    yield from (_line(f"popfutures:{name}", True) for name in pf.__all__)
    for info in pkgutil.walk_packages(pf.__path__, "popfutures."):
        module = importlib.import_module(info.name)
        yield from (f"{info.name}:{name}" for name in getattr(module, "__all__", ()))
        for name, node in _assigned(ast.parse(inspect.getsource(module)).body):
            if name[0] != "_":
                yield _line(f"{info.name}:{name}", node)
                members = _assigned(node.body) if isinstance(node, ast.ClassDef) else ()
                for member, inner in members:
                    if member[0] != "_" and member != "model_config":
                        yield from _member(f"{info.name}:{name}", member, inner)


def _member(owner, member, node):
    if member not in getattr(find(owner), "model_fields", ()):  # those are in its signature
        yield _line(f"{owner}.{member}", node)


def commands(command=None, words="popfutures"):
    """A line for each command, for each of its flags, and for each value that it takes by position."""
    command = command or typer.main.get_command(app)
    yield words
    for parameter in command.params:
        for flag in (*parameter.opts, *parameter.secondary_opts):
            yield f"{words} {flag}"
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{words} {name}")


def required(command=None, words="popfutures"):
    """The lines of `commands` that a caller cannot leave out."""
    command = command or typer.main.get_command(app)
    yield from (f"{words} {p.opts[0]}" for p in command.params if p.required)
    for name, inner in getattr(command, "commands", {}).items():
        yield from required(inner, f"{words} {name}")


if __name__ == "__main__":
    lines = [*library(), *commands(), *(f"required: {line}" for line in required())]
    print("\n".join(dict.fromkeys(lines)))
