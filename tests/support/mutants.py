"""`make mutate`: plants a random sample of cosmic-ray's mutants in the movement and the reserves, and counts those
that a test catches.

It works on a copy of the repository. The tests are collected once, and run once to record the lines that each reaches.
Each mutant then has a forked process, and the tests that reach it, quickest first, until one fails. A mutant survives
if no test reaches it, or if its tests run out of time. One that is not valid Python is not counted. Only tests that
close no book are used, so the whole suite catches at least as many.
"""

import argparse
import ast
import gc
import json
import multiprocessing
import os
import random
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from itertools import zip_longest
from pathlib import Path
from types import CodeType, FunctionType

import pytest
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import MutationVisitor
from cosmic_ray.operators.provider import OperatorProvider
from coverage import Coverage, CoverageData

ROOT = Path(__file__).parents[2]
FOLDERS = ("tasks/movement", "tasks/reserves")
TESTS = "tests/tasks/test_bridge*.py tests/tasks/test_deals_in_force.py tests/tasks/test_*reserve*.py"
#: Slips that a person could make. They are counted apart too, since many others, such as `+` to `<<`, only crash.
SLIPS = {
    *(f"ReplaceBinaryOperator_{swap}" for swap in ("Add_Sub", "Sub_Add", "Mul_Div", "Div_Mul")),
    *(f"ReplaceComparisonOperator_{swap}" for swap in ("Lt_GtE", "LtE_Gt", "Gt_LtE", "GtE_Lt", "Eq_NotEq", "NotEq_Eq")),
    *("ReplaceUnaryOperator_Delete_USub", "ReplaceUnaryOperator_Delete_Not", "ReplaceAndWithOr", "ReplaceOrWithAnd"),
    *("ReplaceTrueWithFalse", "ReplaceFalseWithTrue", "AddNot", "NumberReplacer"),
}
PYTEST = ("-qqs", "--assert=plain", "-p", "no:cacheprovider", "-p", "no:faulthandler", "-W", "ignore")
MEMORY = 4 << 30  # bytes for each mutant
PLANTING = "planting"  # what a process is doing before its first test
TARGET = 0.9


@dataclass(frozen=True)
class Mutant:
    path: Path
    operator: str
    occurrence: int
    line: int

    @property
    def statement(self):
        """The line on which its statement starts, or None if that is in no function's body."""
        return _statements(self.path).get(self.line)

    def write(self):
        """Alters the parsed file too, so this is for a forked process."""
        visitor = MutationVisitor(self.occurrence, OperatorProvider()[self.operator]())
        self.path.write_text(visitor.walk(_parsed(self.path)).get_code(), encoding="utf-8")


@cache
def _parsed(path):
    return get_ast(path.read_text(encoding="utf-8"))


@cache
def _statements(path):
    functions = (node for node in ast.walk(ast.parse(_parsed(path).get_code())) if isinstance(node, ast.FunctionDef))
    nodes = (node for function in functions for top in function.body for node in ast.walk(top))
    statements = sorted((node.lineno, node.end_lineno) for node in nodes if isinstance(node, ast.stmt))
    return {line: first for first, last in statements for line in range(first, last + 1)}


def mutants(path):
    """By every operator that cosmic-ray uses unless it is configured."""
    nodes, operators = list(ast_nodes(_parsed(path))), OperatorProvider()
    for name in (name for name in operators if not operators[name].arguments()):
        positions = operators[name]().mutation_positions
        lines = [start[0] for node in nodes for start, _ in positions(node)]
        yield from (Mutant(path, name, occurrence, line) for occurrence, line in enumerate(lines))


def with_collected(files, work, *options):
    """Pytest's exit code, where `work` is given the tests by id in place of their being run."""

    class Plugin:
        def pytest_runtestloop(self, session):
            if not session.testsfailed:
                work({item.nodeid: item for item in session.items})
            return True

    return pytest.main([*PYTEST, *options, *files], [Plugin()])


def run(items, before_each):
    """Stops at the first that fails, and says whether all passed."""
    for item, following in zip_longest(items, items[1:]):
        before_each(item.nodeid)
        item.ihook.pytest_runtest_protocol(item=item, nextitem=following)
        if item.session.testsfailed:
            return False
    return True


def forked(passes):
    """The exit code of a process that calls `passes`."""
    process = multiprocessing.get_context("fork").Process(target=lambda: sys.exit(not passes()))
    process.start()
    process.join()
    return process.exitcode


class Trials:
    """The collected tests, with what each costs and reaches when there is no mutant."""

    def __init__(self, root, items, seconds):
        self.root, self.items, self.seconds = root, items, seconds
        self.running = multiprocessing.Array("c", 1 << 16, lock=False)  # the id of the child's test
        self.functions = defaultdict(list)
        for function in (each for each in gc.get_objects() if type(each) is FunctionType):
            self.functions[os.path.realpath(function.__code__.co_filename)].append(function)
        gc.freeze()
        if forked(self._record):
            pytest.exit(f"{self.running.value.decode()} fails with no mutant.", returncode=2)
        self.cost = json.loads((root / "costs.json").read_text(encoding="utf-8"))
        (recorded := CoverageData(str(root / ".coverage"))).read()
        self.reach = {Path(name): recorded.contexts_by_lineno(name) for name in recorded.measured_files()}
        self.sound = set()

    def _record(self):
        coverage = Coverage(str(self.root / ".coverage"), source=[str(self.root / folder) for folder in FOLDERS])
        coverage.set_option("run:core", "ctrace")  # which can tell one test from another
        times = []

        def starting(test):
            self._starting(test)
            coverage.switch_context(test)
            times.append(time.process_time())

        with coverage.collect():
            passed = run(list(self.items.values()), starting)
        coverage.save()
        costs = [end - start for start, end in zip(times, [*times[1:], time.process_time()], strict=True)]
        (self.root / "costs.json").write_text(json.dumps(dict(zip(self.items, costs, strict=False))), encoding="utf-8")
        return passed

    def _starting(self, test):
        self.running.value = test.encode()

    def tests_for(self, mutant):
        """Quickest first. Any test may depend on what is outside a function, but those that run its file lead."""
        by_line = self.reach.get(mutant.path, {})
        if mutant.statement is None:
            near = set().union(*by_line.values())
            return sorted(self.items, key=lambda test: (test not in near, self.cost[test]))
        return sorted(filter(None, by_line.get(mutant.line) or by_line.get(mutant.statement, ())), key=self.cost.get)

    def outcome(self, mutant):
        """Whether it is caught, or None if it is not Python; and its line.

        The test that catches it must pass without it, run in the same way.
        """
        source, afresh = mutant.path.read_text(encoding="utf-8"), mutant.statement is None
        try:
            is_caught = not self._pass(self.tests_for(mutant), mutant, afresh=afresh)
            mutated = mutant.path.read_text(encoding="utf-8")
            ast.parse(mutated)
        except SyntaxError:
            return None, ""
        finally:
            mutant.path.write_text(source, encoding="utf-8")
        if self.running.value.decode() == PLANTING:
            pytest.exit(f"{mutant} could not be planted.", returncode=2)
        if is_caught and (catcher := self.running.value.decode(), afresh) not in self.sound:
            if not self._pass([catcher] if catcher else [], None, afresh=afresh):
                pytest.exit(f"{catcher or 'Importing'} fails with no mutant.", returncode=2)
            self.sound.add((catcher, afresh))
        pairs = zip(source.splitlines(), mutated.splitlines(), strict=False)
        return is_caught, next((new.strip() for old, new in pairs if new != old), "")

    def _pass(self, tests, mutant, *, afresh):
        """Tests that run out of time have not failed."""

        def passes():
            signal.setitimer(signal.ITIMER_PROF, self.seconds)
            resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))
            for stream in (1, 2):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
            if mutant:
                mutant.write()
            if afresh:
                return self._pass_afresh(tests)
            if mutant:
                self._replace_code(mutant.path)
            self._starting("")
            return run([self.items[test] for test in tests], self._starting)

        self._starting("" if afresh else PLANTING)
        return forked(passes) in (0, -signal.SIGPROF)

    def _pass_afresh(self, tests):
        """With the project imported again, which a mutant outside a function needs."""
        for name, module in list(sys.modules.items()):
            if (vars(module).get("__file__") or "").startswith(str(self.root)):
                del sys.modules[name]
        files = sorted({test.partition("::")[0] for test in tests or self.items})
        return not with_collected(files, lambda items: run([items[test] for test in tests], self._starting), "--tb=no")

    def _replace_code(self, path):
        """Gives the file's functions, wherever they have been imported, the code that the file now has."""
        functions = self.functions[str(path)]
        if functions:
            module = compile(path.read_text(encoding="utf-8"), functions[0].__code__.co_filename, "exec")
            by_name = {code.co_qualname: code for code in _within(module)}
            for function in (each for each in functions if "<" not in each.__code__.co_qualname):
                function.__code__ = by_name[function.__code__.co_qualname]


def _within(code):
    for each in (each for each in code.co_consts if isinstance(each, CodeType)):
        yield each
        yield from _within(each)


def enter_copy(root):
    listed = subprocess.check_output(["git", "ls-files", "-co", "--exclude-standard"], cwd=ROOT, text=True)
    for name in (name for name in listed.splitlines() if os.path.lexists(ROOT / name)):
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, root / name, follow_symlinks=False)
    os.chdir(root)
    os.environ["SURPLUS_CACHE_DIR"] = str(root / "cache")  # the mutants' machine code is not worth keeping
    sys.path.insert(0, str(root / "src"))
    assert Path(import_module("surplusbridge").__file__).is_relative_to(root)


def try_each(chosen, root, tests, seconds):
    """For each mutant that is valid Python, whether it is caught."""
    caught = {}

    def work(items):
        sys.dont_write_bytecode = True  # no mutant's may outlast it
        trials = Trials(root, items, seconds)
        print(flush=True)
        for mutant in chosen:
            caught[mutant], text = trials.outcome(mutant)
            if caught[mutant] is False:
                print(f"survived: {mutant.path.relative_to(root)}:{mutant.line} {mutant.operator}: {text}", flush=True)

    sys.dont_write_bytecode = False
    import_module("llvmlite.binding")
    import_module("surplusbridge.version").code_hash()  # so that a kernel is translated again only if it is mutated
    files = sorted({str(path.relative_to(root)) for pattern in tests.split() for path in root.glob(pattern)})
    if with_collected(files, work, "--tb=no"):
        sys.exit("The tests could not be run.")
    return {mutant: outcome for mutant, outcome in caught.items() if outcome is not None}


def report(name, outcomes):
    if outcomes:
        print(f"{name}: {sum(outcomes)} of {len(outcomes)} caught ({sum(outcomes) / len(outcomes):.1%})")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sample", type=int, default=600, help="how many mutants to try; 0 for all")
    parser.add_argument("--seed", type=int, default=2025)
    parser.add_argument("--only", nargs="+", default=FOLDERS, help="folders or files, among the usual ones")
    parser.add_argument("--tests", default=TESTS, help="test files to use in place of the usual ones")
    parser.add_argument("--seconds", type=float, default=15, help="of CPU for each mutant's tests")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        enter_copy(root := Path(scratch).resolve())
        paths = sorted(path for folder in FOLDERS for path in (root / folder).glob("*.py"))
        paths = [path for path in paths if any(path.is_relative_to(root / each) for each in options.only)]
        if not (every := [mutant for path in paths for mutant in mutants(path)]):
            parser.error(f"--only must name {' or '.join(FOLDERS)}, or files in them")
        chosen = random.Random(options.seed).sample(every, min(options.sample or len(every), len(every)))
        caught = try_each(chosen, root, options.tests, options.seconds)
    for folder in FOLDERS:
        report(folder, [caught[mutant] for mutant in caught if mutant.path.is_relative_to(root / folder)])
    report("Slips that a person could make", [caught[mutant] for mutant in caught if mutant.operator in SLIPS])
    report(f"A sample from {len(every):,} in all", list(caught.values()))
    sys.exit(sum(caught.values()) < TARGET * len(caught))


if __name__ == "__main__":
    main()
