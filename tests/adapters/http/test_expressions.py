import jmespath
from hypothesis import given, settings
from hypothesis import strategies as st

from localcore_adapters.http.table import Table

NAMES = st.sampled_from("ab")
VALUES = st.recursive(
    st.sampled_from([None, True, False, 0, 1, 0.0, "", "x"]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(NAMES, inner),
    max_leaves=6,
)
FORMS = ["({} || {})", "({} && {})", "({} | {})", "({}).a", "({})[0]", "!({})", "({} == {})"]
FORMS += [f"({{}} == {literal})" for literal in ("`true`", "`false`", "'x'", "`0`", "`1`")]
PATHS = st.recursive(
    NAMES, lambda inner: st.builds(str.format, st.sampled_from(FORMS), inner, inner), max_leaves=5
)


@settings(max_examples=200)
@given(PATHS, st.dictionaries(NAMES, VALUES, min_size=1) | VALUES)
def test_a_compiled_path_gives_what_jmespath_gives(path, value):
    found = Table({"items": path}, "a test").expression("items")(value)
    assert repr(found) == repr(jmespath.search(path, value))
