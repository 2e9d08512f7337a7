import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

import skgeouq


@pytest.mark.parametrize("name", skgeouq.__all__)
def test_every_exported_name_resolves(name):
    assert getattr(skgeouq, name).__name__ == name
    assert name in dir(skgeouq)


def test_modules_load_on_first_use():
    code = (
        "import sys, skgeouq, skgeouq.cli; print('sklearn' in sys.modules, "
        "skgeouq.variogram.Nugget(), hasattr(skgeouq, 'nothing'))"
    )
    output = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert output == "False Nugget() False\n"


def test_packages_are_entered_by_their_door():
    root = Path(skgeouq.__file__).parent
    trespasses = [
        (path.name, package, module)
        for path in root.rglob("*.py")
        for package, module in re.findall(r"from skgeouq\.(\w+)\.(_\w+)", path.read_text("utf-8"))
        # Migrations rebuild private objects, wherever they live.
        if path.relative_to(root).parts[0] not in (package, "_migrations.py")
    ]
    assert trespasses == []


def private_attributes(folder):
    """Those that a package's code defines, and those that it reads from other objects."""
    defined, read = set(), set()
    for path in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ClassDef):
                defined |= {item.name for item in node.body if isinstance(item, ast.FunctionDef)}
                fields = [item for item in node.body if not isinstance(item, ast.FunctionDef)]
                defined |= {n.id for f in fields for n in ast.walk(f) if isinstance(n, ast.Name)}
            elif isinstance(node, ast.Attribute):
                is_own = ast.unparse(node.value) in ("self", "cls", "super()")
                if not is_own:
                    read.add(node.attr)
                elif isinstance(node.ctx, ast.Store):
                    defined.add(node.attr)
            elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("attr"):
                read |= {a.value for a in node.args[1:2] if isinstance(a, ast.Constant)}
    return ({name for name in names if re.match("_[a-z]", name)} for names in (defined, read))


def trespasses_in(root):
    packages = [path.parent for path in root.glob("*/__init__.py")]
    found = {package.name: tuple(private_attributes(package)) for package in packages}
    ours = set().union(*(defined for defined, _ in found.values()))
    ours.discard("_replace")  # It is public in named tuples.
    return {name: theirs for name, (own, read) in found.items() if (theirs := read & ours - own)}


def test_no_package_reads_anothers_private_attributes(tmp_path):
    assert trespasses_in(Path(skgeouq.__file__).parent) == {}
    code = {"a": "class A:\n def f(self): self._x = self._y = 1", "b": "a._x; getattr(a, '_y')"}
    for name, text in code.items():
        (tmp_path / name).mkdir()
        (tmp_path / name / "__init__.py").write_text(text)
    assert trespasses_in(tmp_path) == {"b": {"_x", "_y"}}
