"""The manual's examples of the Python package run. outside/wheel.sh puts its pages in one file."""

import re
from pathlib import Path


def test_the_examples_run():
    text = Path(__file__).with_name("manual.md").read_text()
    blocks = [b for b in re.findall(r"```python\n(.*?)```", text, re.S) if "tricycle_solver" in b]
    assert blocks
    for block in blocks:
        exec(block, {})
