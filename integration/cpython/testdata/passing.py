"""Runs one of Python's test modules, and writes the names of the tests that pass to FOLDER/MODULE.

    python3 passing.py FOLDER MODULE
"""
import os, sys, tempfile, unittest

folder, module = os.path.abspath(sys.argv[1]), sys.argv[2]
passed = []


class Result(unittest.TestResult):
    def addSuccess(self, test):
        passed.append(test.id())


with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
    os.chdir(scratch)
    unittest.defaultTestLoader.loadTestsFromName("test." + module).run(Result())
os.makedirs(folder, exist_ok=True)
with open(os.path.join(folder, module), "w") as f:
    print(*passed, sep="\n", file=f)
