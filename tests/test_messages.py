"""Every warning is catalogued, and advice is spelled for the door that is open."""

import ast
import re
from collections import defaultdict
from pathlib import Path

import pytest

import crsim_xval as cx
from crsim_xval.messages.catalogue import CODES
from crsim_xval.messages.doors import PYTHON, SHELL, entered_by

PACKAGE = Path(cx.__file__).parent
TREES = {
    path.relative_to(PACKAGE).as_posix(): ast.parse(path.read_text("utf-8"))
    for path in PACKAGE.rglob("*.py")
}


def nodes(tree, *kinds):
    return (node for node in ast.walk(tree) if isinstance(node, kinds))


def last_name(node):
    return getattr(node, "id", None) or getattr(node, "attr", None)


def assignments(trees):
    """Return the expressions that are assigned to each name."""
    found = defaultdict(list)
    for node in (node for tree in trees for node in nodes(tree, ast.Assign)):
        (target, *_), value = node.targets, node.value
        pairs = zip(*(getattr(n, "elts", [n]) for n in (target, value)), strict=False)
        for name, expression in pairs:
            found[last_name(name)].append(expression)
    return found


def raised_codes():
    """Return the first arguments of `Notice` and `warn`, followed through names."""
    constants = assignments(TREES.values())

    def texts(node, local):
        if isinstance(node, ast.Constant):
            return {node.value}
        if isinstance(node, ast.IfExp):
            return texts(node.body, local) | texts(node.orelse, local)
        name = last_name(node) or ""
        values = local.get(name) or constants[name] * name.isupper()
        return set().union(*(texts(value, local) for value in values))

    codes = set()
    for tree in TREES.values():
        local = assignments([tree])
        for call in nodes(tree, ast.Call):
            if last_name(call.func) in ("Notice", "warn") and call.args:
                codes |= texts(call.args[0], local)
    return codes


def test_the_catalogue_has_the_codes_that_are_raised():
    assert raised_codes() == set(CODES)


def test_the_manual_has_the_catalogue():
    page = (Path(__file__).parents[1] / "docs" / "warnings.md").read_text("utf-8")
    rows = re.findall(r"^\| `([a-z-]+)` \| (.+) \| .+ \|$", page, re.M)
    assert rows == list(CODES.items())


def holds_a_flag(path, text):
    if path.startswith(("xval/r/", "from_r/install")) and " " not in text:
        return False  # an argument for R or pip
    return bool(re.search(r"(^|[\s(`])--[a-z]", text))


def test_no_message_holds_a_flag():
    found = []
    for path, tree in TREES.items():
        if not path.startswith(("cli/", "messages/")):
            docstrings = {node.value for node in nodes(tree, ast.Expr)}
            found += [
                f"{path}:{node.lineno}: {node.value[:70]}"
                for node in nodes(tree, ast.Constant)
                if isinstance(node.value, str)
                and node not in docstrings
                and holds_a_flag(path, node.value)
            ]
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    ("door", "advice"), [(SHELL, "--compare A,B"), (PYTHON, "`compare=[A, B]`")]
)
def test_a_label_that_looks_like_a_flag_survives(door, advice):
    groups = ["dose (--low)", "dose (--high)", "`compare`"]
    columns = {"time": [1, 2, 3], "status": [1, 0, 1], "group": groups}
    with entered_by(door), pytest.raises(cx.InputError) as refusal:
        cx.load(columns)
    assert all(repr(group) in str(refusal.value) for group in groups)
    assert advice in str(refusal.value)
    with entered_by(door):
        data = cx.load(columns, compare=groups[:2])
        assert groups[0] in repr(cx.similarity_test(data, 1, n_resamples=100, rng=1))
