"""A short run of the fuzzer in support/fuzz.py."""

from collections import Counter

from fuzz import run_case, samples


def test_the_samples_are_sound(tmp_path):
    count = len(samples())
    for k in range(count):
        seeds = range(k, 8 * count, count)  # Some of the options drawn do not suit a sample.
        assert any(run_case(seed, tmp_path / "a", damage=False) == "read" for seed in seeds), k


def test_damaged_files_are_read_or_refused(tmp_path):
    outcomes = Counter(run_case(seed, tmp_path / "a") for seed in range(300))
    assert outcomes["read"] > 30
    assert outcomes["refused"] > 30
