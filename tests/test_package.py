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
