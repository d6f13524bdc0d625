"""What the contracts of import-linter in pyproject.toml cannot see."""

import ast
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGE, ADAPTERS = ROOT / "optuna_roi", ROOT / "adapters" / "optuna_roi_adapters"


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def test_the_adapters_keep_their_private_names():
    for path in PACKAGE.rglob("*.py"):
        for package, *rest in imports(path):
            if package == "optuna_roi_adapters":
                assert len(rest) == 1 or rest[0] in ("toolkit", "registry"), (path, rest)
                assert not rest[-1].startswith("_"), (path, rest)


def test_a_statement_imports_every_module_so_that_a_frozen_app_has_it():
    modules = {
        path.relative_to(root.parent).with_suffix("").parts: path
        for root in (PACKAGE, ADAPTERS)
        for path in root.rglob("*.py")
    }
    names = [name for path in modules.values() for name in imports(path)]
    imported = {tuple(name) for name in names} | {tuple(name[:-1]) for name in names}
    unreached = {name for name in modules.keys() - imported if name[-1] != "__init__"}
    assert unreached == {("optuna_roi", "__main__")}
