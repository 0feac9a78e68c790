from fractions import Fraction

from hypothesis import given, strategies as st

import streammst


@given(st.lists(st.floats(-1e300, 1e300) | st.floats(-1e-307, 1e-307) | st.floats(-1, 1), min_size=1))
def test_the_total_weight_is_rounded_only_once(weights):
    forest = streammst.solve([(i, i + 1, weight) for i, weight in enumerate(weights)])
    assert forest.total_weight == float(sum(map(Fraction, weights)))
