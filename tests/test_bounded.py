from scipdi.common.bounded import evict_oldest


def test_a_dict_at_its_limit_loses_nothing():
    entries = {"a": 1, "b": 2}
    assert (evict_oldest(entries, 2), entries) == ([], {"a": 1, "b": 2})


def test_the_entries_that_came_first_go_first():
    entries = {"a": 1, "b": None, "c": 3}
    entries["a"] = 4
    assert (evict_oldest(entries, 1), entries) == ([4, None], {"c": 3})
