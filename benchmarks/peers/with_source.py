"""Times work with one version's source: with_source.py SOURCE INPUTS OWN_FOLDER.

Each line of its input names a function as MODULE:NAME, and it answers with the CPU seconds.
"""

import os
import sys
import time
from importlib import import_module
from pathlib import Path

source, inputs, own = map(Path, sys.argv[1:])
sys.path[:0] = [str(source), str(Path(__file__).parent.parent)]
assert Path(import_module("scanner").__file__).is_relative_to(source)

with os.fdopen(os.dup(1), "w") as answers:
    os.dup2(2, 1)
    for line in sys.stdin:
        module, name = line.strip().split(":")
        work = getattr(import_module(module), name)(inputs, own)
        start = time.process_time()
        work()
        print(time.process_time() - start, file=answers, flush=True)
