"""A small kernel stands in for the real ones, which take half a minute to compile."""

import logging
from pathlib import Path

from network.powerflow.jit import Kernel

logging.getLogger("planner.compile").setLevel(logging.INFO)
logging.getLogger("planner.compile").addHandler(logging.StreamHandler())


def scaled(number):
    return 0x1234567 * number


def after(event):
    print(f"{event}:", flush=True)
    assert Kernel(scaled)(3) == 3 * 0x1234567


def damage(pattern, change):
    (path,) = Path("cache").rglob(pattern)
    changed = change(path.read_bytes())
    assert changed != path.read_bytes()
    path.write_bytes(changed)


after("a cold start")
damage("*.nbc", lambda code: code.replace(bytes.fromhex("67452301"), bytes.fromhex("68452301")))
after("a changed constant")
damage("*.nbc", lambda code: code[:200] + bytes(1000) + code[1200:])
after("a block of zeros")
damage("*.nbi", lambda index: index.replace(b".1.nbc", b".7.nbc"))
after("a changed index")
after("no damage")
print("done")
