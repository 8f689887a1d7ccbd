import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sweep import InputError
from sweep.scenario.condition import parse_condition

VALUES = {"a": np.array([-1.0, 0.0, 0.5, 2.0, np.nan]), "band": np.array([3, 1, 2, 1, 1])}
CLAUSES = st.tuples(
    st.sampled_from(list(VALUES)),
    st.sampled_from(["<", "<=", ">", ">=", "=="]),
    st.sampled_from(["-1", "0", "5e-1", "+2.", "1"]),
)


@given(st.lists(CLAUSES, min_size=1, max_size=3), st.sampled_from(["", " ", "  "]))
def test_a_condition_holds_where_python_says_so(clauses, gap):
    text = " and ".join(gap.join(clause) for clause in clauses)
    condition = parse_condition(text, VALUES)
    expected = [eval(text, {k: float(v[i]) for k, v in VALUES.items()}) for i in range(5)]
    assert condition.holds(VALUES.get).tolist() == expected
    assert parse_condition(str(condition), VALUES) == condition


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not a condition"),
        ("a = 1", "not a condition"),
        ("a != 1", "not a condition"),
        ("0 < a < 1", "not a condition"),
        ("a < 1 or a > 2", "not a condition"),
        ("a < 1 and", "not a condition"),
        ("a < band", "expected a number"),
        ("a < nan", "expected a number"),
        ("bend < 1", 'Did you mean "band"'),
        ("__import__('os').getpid() > 0", "cannot speak of"),
        (0.5, "expected a condition"),
    ],
)
def test_anything_else_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_condition(text, VALUES)
