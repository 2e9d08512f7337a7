import subprocess
import sys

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
