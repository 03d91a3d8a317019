import pytest
from hypothesis import given
from hypothesis import strategies as st

from edyn_core.study.links import MAX_LENGTH, from_query, to_query
from edyn_core.study.settings import SECTION_OF, SECTIONS, Settings

texts = st.text(max_size=12)
times = st.floats(-1e12, 1e12)


def test_no_two_groups_declare_the_same_setting():
    assert len(SECTION_OF) == sum(len(options.model_fields) for options in SECTIONS.values())


@pytest.mark.slow
@given(
    st.fixed_dictionaries(
        {},
        optional={
            "edition": st.sampled_from([1, 2, 3]),
            "restore": st.lists(st.integers(1, 99), max_size=3),
            "id": texts,
            "log": st.booleans(),
            "where": st.lists(st.tuples(texts, texts), max_size=3),
            "exclude": st.lists(texts, max_size=3),
            "window": st.lists(times, min_size=2, max_size=2, unique=True).map(sorted),
            "h_cov": st.floats(1e-300, 1e300),
            "k": st.integers(1, 12),
            "smoothness": st.floats(-12, 12),
            "at": times,
            "subject": texts,
            "contrast": st.booleans(),
            "tab": st.sampled_from(["drift", "data"]),
        },
    )
)
def test_a_link_holds_its_settings_exactly(values):
    settings = Settings("abc").replace(**values)
    assert from_query(to_query(settings)) == (settings, None)


def test_no_filter_differs_from_an_automatic_filter():
    assert from_query("where=&dataset=a")[0].reading.where == ()
    assert from_query("dataset=a")[0].reading.where is None


def test_a_link_cut_short_anywhere_never_opens_the_data_with_other_settings():
    query = to_query(Settings("abcdef").replace(window=(96, 168), h_mean=7.25, k=3))
    for end in range(1, len(query)):
        settings, problem = from_query(query[:end])
        assert problem or settings.dataset != "abcdef"


def test_tracking_parameters_are_ignored():
    assert from_query("k=2&dataset=a&utm_source=mail&fbclid=1") == (Settings("a").replace(k=2), None)


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("k=two&dataset=a", "'k' cannot be 'two'"),
        ("k=2&k=3&dataset=a", "more than one value"),
        ("grid_size=1000000&dataset=a", "'grid_size'"),
        ("basis_size=5000&dataset=a", "'basis_size'"),
        ("h_mean=nan&dataset=a", "'h_mean'"),
        ("h_mean=-1&dataset=a", "greater than 0"),
        ("window=5&dataset=a", "'window'"),
        ("window=5&window=1&dataset=a", "window is empty"),
        ("colour=red&dataset=a", "no setting called 'colour'"),
        ("where=x&dataset=a", "'where'"),
        ("v=4&dataset=a", "newer edyn"),
        ("v=1&k=2", "incomplete"),
        ("exclude=subject&" * (MAX_LENGTH // 15) + "dataset=a", "do not fit in a link"),
    ],
)
def test_a_mangled_link_is_explained(query, cause):
    assert cause in str(from_query(query)[1])


def test_the_sound_part_of_a_mangled_link_is_kept():
    assert from_query("k=2&h_mean=x&dataset=a")[0] == Settings("a").replace(k=2)
