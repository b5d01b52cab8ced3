import pytest

from localcore.errors import UsageError
from localcore_adapters.rows import conditions
from localcore_adapters.rows.conditions import where_option


@pytest.mark.parametrize(
    "text",
    [
        "year >= 2020",
        "kind IN ('a;b', 'it''s (', '--') AND \"odd ) name\" > 1",
        "name LIKE 'a%' OR name ~ '\\d+\\\\'",
        "tags[1] = 'x' AND data #>> '{a}' = 'b' AND price$ > 0",
        "u IN (SELECT id FROM people WHERE age > 30) AND date(seen) > '2020-01-01'",
        "known AND operand = 'nowhere'",
    ],
)
def test_an_expression_is_taken_as_written(text):
    condition = where_option({"where": f" {text}\n"})
    assert (condition.sql, condition.is_volatile) == (f"({text})", False)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1; DROP TABLE edges", "semicolon"),
        ("1) UNION SELECT 1, (2", "closes nothing"),
        ("(a > 1", "never closed"),
        ("a = 'b", "never closed"),
        ("a > 1 -- recent", "comment"),
        ("a /* b */ > 1", "comment"),
        ("a # b", "comment"),
        ("a = $$)$$", "in place"),
        ("a = 'it\\'s'", "backslash"),
        ("WHERE a > 1", "follow the word"),
        (" ", "got ' '"),
        (True, "got True"),
        ("a = '\0'", "not text"),
        pytest.param("a" * 100_001, "limit", id="long"),
    ],
)
def test_anything_else_is_refused(text, cause):
    with pytest.raises(UsageError, match=cause):
        where_option({"where": text})


@pytest.mark.parametrize(
    ("text", "is_steady"),
    [
        ("seen > now() - interval '1 day'", True),
        ("seen > CURRENT_DATE", True),
        ("seen > date('now', '-7 days')", True),
        ("seen > unixepoch() - 60", True),
        ("seen > strftime('%s') - 60", True),
        ("seen > 'yesterday'", True),
        ("age(seen) < '1 year'", True),
        ("seen > CURDATE()", True),
        ("random() < 0.1", False),
        ("seen > clock_timestamp()", False),
    ],
)
def test_the_clock_and_chance_are_noticed(text, is_steady):
    condition = where_option({"where": text})
    assert (condition.is_volatile, conditions.is_steady(text)) == (True, is_steady)
