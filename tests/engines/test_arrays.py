import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from monitor.engines.columnar import arrays

SMALL = st.integers(0, 70)
ANY = st.integers(-3, 3) | st.integers(-(2**61), 2**62 + 9)


def ints(values):
    return np.array(list(values), dtype=np.int64)


@given(st.lists(st.integers(0, 30), max_size=70), st.lists(st.tuples(SMALL, SMALL, st.integers(0, 9))))
def test_first_below(values, queries):
    queries = [(*sorted((min(a, len(values)), min(b, len(values)))), limit) for a, b, limit in queries]
    expected = [next((i for i in range(a, b) if values[i] < limit), b) for a, b, limit in queries]
    assert arrays.first_below(ints(values), *(ints(q[k] for q in queries) for k in range(3))).tolist() == expected


@given(st.lists(st.tuples(SMALL, SMALL, SMALL)))
def test_least_covering(ranges):
    expected = [min((v for a, b, v in ranges if a <= slot < b), default=arrays.HUGE) for slot in range(70)]
    assert arrays.least_covering(*(ints(r[k] for r in ranges) for k in range(3)), 70).tolist() == expected


@given(st.lists(st.tuples(ANY, ANY, ANY), min_size=1), st.sampled_from([1, 2**40]))
def test_combined_keys_order_rows_and_leave_room(rows, room):
    keys = arrays.combine([ints(row[k] for row in rows) for k in range(3)], len(rows), room).tolist()
    assert 0 <= min(keys) <= max(keys) * room < 2**62
    assert [sorted(set(keys)).index(key) for key in keys] == [sorted(set(rows)).index(row) for row in rows]


@given(st.lists(ANY))
def test_sorting_is_stable(values):
    ordered, order = arrays.sort_with_order(ints(values))
    assert list(zip(ordered.tolist(), order.tolist(), strict=True)) == sorted((v, i) for i, v in enumerate(values))


def test_search_with_many_unordered_needles():
    rng = np.random.default_rng(1)
    haystack, needles = np.sort(rng.integers(0, 9000, 9000)), rng.integers(-5, 9005, 9000)
    assert (arrays.search(haystack, needles) == np.searchsorted(haystack, needles)).all()


def test_chunks_hold_every_member_once(monkeypatch):
    monkeypatch.setattr(arrays, "CHUNK", 4)
    chunks = list(arrays.expand_in_chunks(ints([0, 5, 2, 1]), ints([3, 5, 9, 2])))
    assert [owners.tolist() for owners, _ in chunks] == [[0, 0, 0], [2] * 7, [3]]
    assert np.concatenate([members for _, members in chunks]).tolist() == [0, 1, 2, 2, 3, 4, 5, 6, 7, 8, 1]
