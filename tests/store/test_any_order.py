"""Runs, kills, edits, copies, damage and resumptions in any order. No value is ever wrong."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import warnings
from contextlib import suppress
from functools import cache
from pathlib import Path

import pytest
from helpers import assert_part_of, assert_same, grid_scenario, stopped
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
    run_state_machine_as_test,
)

import sweep
from sweep.engine.evaluator import Evaluator

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses fork and signals")

NAMES = ["a", "b"]
names, catches = st.sampled_from(NAMES), st.sampled_from([32.0, 20.0])
picks, shares = st.integers(0, 99), st.floats(0, 1)


def scenario(catch, over):
    plain = grid_scenario(4, ["final_biomass"], **({"reduce_over": list(over)} if over else {}))
    return plain | {"parameters": {"years": 2, "constant_catch": catch}}


@cache
def truth(catch, over):
    return sweep.run(scenario(catch, over))


class Folder(RuleBasedStateMachine):
    killer = None

    def __init__(self):
        super().__init__()
        self.folder, self.held = Path(tempfile.mkdtemp()), []

    def teardown(self):
        shutil.rmtree(self.folder)

    @initialize(
        ending=st.sampled_from([".nc", "/"]),
        over=st.sampled_from([(), (), ("F",), ("mode", "F", "growth_response")]),
        share=shares,
    )
    def begin(self, ending, over, share):
        self.ending, self.over = ending, over
        stopped(scenario(32.0, over), self.out("a"), 1.5 * share, blocks=4)

    def out(self, name):
        return f"{self.folder}/{name}{self.ending}"

    def files(self):
        return sorted(p for p in self.folder.rglob("*") if p.is_file() and p.suffix != ".lock")

    def whole(self):
        """The bytes of the files that no run may touch unasked."""
        return {p.read_bytes() for p in self.files() if p.suffix == ".nc" and self.ending == "/"}

    @rule(name=names, catch=catches, overwrite=st.booleans())
    def run(self, name, catch, overwrite):
        before, kept = {p: p.read_bytes() for p in self.files()}, self.whole()
        try:
            result = sweep.run(scenario(catch, self.over), self.out(name), overwrite=overwrite)
        except sweep.InputError as error:
            assert not overwrite or "need a new folder" in str(error)
            assert before == {p: p.read_bytes() for p in self.files()}
        else:
            assert_same(result, truth(catch, self.over))
            assert overwrite or kept <= {p.read_bytes() for p in self.files()}

    @rule(name=names, catch=catches, overwrite=st.booleans(), share=shares)
    def kill(self, name, catch, overwrite, share):
        request = [scenario(catch, self.over), self.out(name), overwrite, 1 + int(700 * share)]
        print(json.dumps(request), file=self.killer.stdin, flush=True)
        assert self.killer.stdout.readline().startswith(("killed", "done", "refused"))

    @rule(name=names, catch=catches)
    def edit_the_model_unseen(self, name, catch):
        """Such a run may only start afresh, and what it leaves is then thrown away."""
        evaluate = Evaluator.evaluate

        def edited(*arguments):
            values = evaluate(*arguments)
            values["final_biomass"] += 1
            return values

        spare = self.folder / "spare"
        spare.mkdir()
        for path in self.folder.glob(f"{name}*"):
            (shutil.copytree if path.is_dir() else shutil.copy)(path, spare / path.name)
        with pytest.MonkeyPatch.context() as patch, suppress(sweep.InputError):
            patch.setattr(Evaluator, "evaluate", edited)
            result = sweep.run(scenario(catch, self.over), f"{spare}/{name}{self.ending}")
            assert_same(result, sweep.run(scenario(catch, self.over)))
        shutil.rmtree(spare)

    @rule(name=names, other=names, finished=st.booleans())
    def copy_a_result(self, name, other, finished):
        for source in sorted(self.folder.glob(f"{name}*")) if name != other else ():
            target = source.with_name(other + source.name[1:])
            target = target.with_name(target.name.removesuffix(".partial" * finished))
            if source.is_dir():
                shutil.copytree(source, target, dirs_exist_ok=True)
            else:
                shutil.copyfile(source, target)

    @rule(source=picks, onto=picks)
    def copy_one_file_over_another(self, source, onto):
        if files := self.files():
            files[onto % len(files)].write_bytes(files[source % len(files)].read_bytes())

    @rule(pick=picks, share=st.none() | shares)
    def cut_or_delete(self, pick, share):
        if files := self.files():
            file = files[pick % len(files)]
            file.unlink() if share is None else os.truncate(file, int(share * file.stat().st_size))

    @rule(name=names, close=st.booleans())
    def hold(self, name, close):
        with suppress(sweep.InputError):
            self.held = [*self.held[-2:], dataset := sweep.open_result(self.out(name))]
            if close:
                dataset.close()

    @invariant()
    def every_value_is_right_or_missing_or_refused(self):
        datasets = [dataset.copy() for dataset in self.held]
        for path in self.folder.iterdir():
            with suppress(sweep.InputError):
                datasets.append(sweep.open_result(path))
        for dataset in datasets:
            with suppress(sweep.InputError):
                whole = truth(dataset.attrs["parameter_constant_catch"], self.over)
                done = assert_part_of(dataset.compute(), whole) if "status" in dataset else None
                assert done in (None, whole.status.size) or "sweep_unfinished" in dataset.attrs


def test_any_order():
    command = [sys.executable, Path(__file__).with_name("killer.py")]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    examples = int(os.environ.get("EXAMPLES", 12))
    # Shrinking would take minutes.
    seeded = settings(max_examples=examples, stateful_step_count=12, phases=[Phase.generate])
    with (
        subprocess.Popen(command, **pipes) as Folder.killer,
        warnings.catch_warnings(action="ignore"),
    ):
        run_state_machine_as_test(Folder, settings=seeded)
