"""A function's source: its syntax tree, changed copies of it, and its lines in messages."""

import __future__

import ast
import copy
import linecache
import marshal
import sys
import traceback
import warnings
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from types import CellType, CodeType, FunctionType
from typing import Any

from sweep.modelling.origin import is_users_file, nested

Definition = ast.FunctionDef | ast.Lambda


_sent: dict[str, str] = {}  # The text of files that came from another process, by their names.


def text_of(file: str, scope: dict[str, Any] | None = None) -> str:
    if file == "<string>" and "-c" in sys.orig_argv[:-1] and file not in _sent:
        return sys.orig_argv[sys.orig_argv.index("-c") + 1]
    return _sent.get(file) or "".join(linecache.getlines(file, scope))


def received(code: bytes, text: str) -> CodeType:
    """Code from another process, with the text of its file."""
    loaded: CodeType = marshal.loads(code)
    _sent[loaded.co_filename] = text
    return loaded


def tree_of(function: FunctionType) -> Definition | None:
    """None if there is no source, or if it has been edited since the function was made."""
    code, file = function.__code__, function.__code__.co_filename
    if found := _find(code, text_of(file, function.__globals__)):
        return found
    if linecache.cache.get(file, ())[1:2] != (None,):  # A notebook's cell is nowhere else.
        linecache.cache.pop(file, None)
    return _find(code, "".join(linecache.getlines(file, function.__globals__)))


@lru_cache(maxsize=256)
def _find(code: CodeType, text: str) -> Definition | None:
    module = _parse(text)
    for statement in module.body:
        if not _first_line(statement) <= code.co_firstlineno <= (statement.end_lineno or 0):
            continue
        found = [
            node
            for node in ast.walk(statement)
            if isinstance(node, Definition)
            and _first_line(node) == code.co_firstlineno
            and getattr(node, "name", "<lambda>") == code.co_name
        ]
        if len(found) > 1:  # Lambdas on one line. Their columns tell which.
            starts = {(line, column) for line, _, column, _ in code.co_positions()}
            found = [node for node in found if _leaves(node) & starts]
        # A file is compiled whole, and a notebook's cell a statement at a time.
        units = module, ast.Module([statement], [])
        if len(found) == 1 and any(_compiles_to(unit, code) for unit in units):
            return found[0]
    return None


@lru_cache(maxsize=16)
def _parse(text: str) -> ast.Module:
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(text)
    except (SyntaxError, ValueError):
        return ast.Module([], [])


def _leaves(node: ast.AST) -> set[tuple[int, int]]:
    """Where the names and constants of a function's own body start."""
    if isinstance(node, ast.Name | ast.Constant):
        return {(node.lineno, node.col_offset)}
    inside = [
        x for x in ast.iter_child_nodes(node) if not isinstance(x, ast.Lambda | ast.arguments)
    ]
    return set().union(*map(_leaves, inside))


def _first_line(node: ast.stmt | ast.expr) -> int:
    return min(each.lineno for each in [node, *getattr(node, "decorator_list", [])])


def _compiles_to(unit: ast.Module, code: CodeType) -> bool:
    return code in _compiled(unit, code.co_flags & __future__.annotations.compiler_flag)


@lru_cache(maxsize=16)
def _compiled(unit: ast.Module, flags: int) -> list[CodeType]:
    try:
        with warnings.catch_warnings(action="ignore"):
            return list(nested(compile(unit, "", "exec", flags, dont_inherit=True)))
    except SyntaxError:
        return []


def line_text(file: str, line: int) -> str:
    """As `model.py line 5 (return x)`."""
    linecache.checkcache(file)
    quoted = "".join(text_of(file).split("\n")[line - 1 : line]).strip()
    quoted = quoted if len(quoted) <= 70 else quoted[:67] + "..."
    return f"{Path(file).name} line {line}" + (f" ({quoted})" if quoted else "")


def describe_error(error: BaseException) -> str:
    """An exception, and the last of the user's lines that it passed."""
    text = error.msg if isinstance(error, SyntaxError) else str(error)
    what = f"{type(error).__name__}: {text[:500]}".rstrip(": ")
    places = [(f.f_code.co_filename, n) for f, n in traceback.walk_tb(error.__traceback__)]
    if isinstance(error, SyntaxError) and error.filename and error.lineno:
        return f"line {error.lineno} raised {what}, in {Path(error.filename).name}"
    outside = [place for place in places if Path(place[0]).parent != Path(__file__).parent]
    own = [place for place in places if is_users_file(place[0])] or outside[:1]
    return f"{line_text(*own[-1])} raised {what}" if own else what


def rebuilt(function: FunctionType, change: ast.NodeTransformer, names: dict[str, Any]) -> Any:
    """A copy of a function, changed if its source allows. Its globals are a copy too, and hold
    `names` and the values that it enclosed."""
    code, scope = function.__code__, function.__globals__ | names
    cells = tuple(CellType(cell.cell_contents) for cell in function.__closure__ or ())
    if (tree := tree_of(function)) and "__class__" not in code.co_freevars:
        tree = change.visit(copy.deepcopy(tree))
        unit = ast.Module([ast.Expr(tree) if isinstance(tree, ast.Lambda) else tree], [])
        with suppress(SyntaxError), warnings.catch_warnings(action="ignore"):
            module = compile(ast.fix_missing_locations(unit), code.co_filename, "exec")
            scope |= {
                k: cell.cell_contents for k, cell in zip(code.co_freevars, cells, strict=True)
            }
            found = [
                each for each in module.co_consts if getattr(each, "co_name", "") == code.co_name
            ]
            code, cells = found[-1], ()
    made = FunctionType(code, scope, None, function.__defaults__, cells)
    made.__kwdefaults__ = function.__kwdefaults__
    return made


def call_of(name: str, node: ast.expr, *arguments: ast.expr) -> ast.expr:
    """The tree of `name(*arguments)`, in the place of `node`."""
    return ast.copy_location(ast.Call(ast.Name(name, ast.Load()), list(arguments), []), node)
