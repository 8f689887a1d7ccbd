"""Comprehensions, written out as loops."""

import ast
from functools import lru_cache

Comprehension = ast.ListComp | ast.GeneratorExp | ast.DictComp
#: How a comprehension starts, takes each item and ends, by what it is given to.
_LOOPS = {
    "list": ("_made = []", "_made.append(_item)", "return _made"),
    "dict": ("_made = {}", "_made[_item[0]] = _item[1]", "return _made"),
    "sum": ("_made = 0", "_made = _made + _item", "return _made"),
    "any": ("pass", "if _item: return True", "return False"),
    "all": ("pass", "if not _item: return False", "return True"),
}


@lru_cache(maxsize=1024)
def as_function(node: Comprehension, use: str) -> ast.FunctionDef:
    """A comprehension as a function of what its first `for` runs over."""
    first, step, last = _LOOPS[use]
    lines = ["def _(_over):", f" {first}"]
    for k, part in enumerate(node.generators):
        over = ast.unparse(part.iter) if k else "_over"
        heads = [f"for {ast.unparse(part.target)} in ({over}):"]
        for head in heads + [f"if ({ast.unparse(test)}):" for test in part.ifs]:
            lines.append(" " * (len(lines) - 1) + head)
    indent = " " * (len(lines) - 1)
    item = ast.Tuple([node.key, node.value]) if isinstance(node, ast.DictComp) else node.elt
    lines += [f"{indent}_item = ({ast.unparse(item)})", indent + step, f" {last}"]
    tree = ast.parse("\n".join(lines)).body[0]
    assert isinstance(tree, ast.FunctionDef)
    for each in ast.walk(tree):
        ast.copy_location(each, node)
    return tree
