import pytest

from levycore.notation import for_a_reader, some_of, symbol_of


@pytest.mark.parametrize(
    ("name", "shown"),
    [("theta1", "θ₁"), ("variance2_paper", "σ₂²*"), ("m4", "m₄"), ("loglik", "ln L"), ("a", "a")],
)
def test_a_name_is_shown_as_its_symbol(name, shown):
    assert symbol_of(name) == shown


def test_a_note_names_the_symbols_and_leaves_their_text_alone():
    note = "The drift of series 2 is flat in lambda1/lambda2, delta, for mu1"
    assert for_a_reader(note, ("mu1", r"B\1")) == r"The drift of B\1 is flat in λ₁/λ₂, δ, for mu1"


def test_one_of_one_is_the_only_one():
    assert (some_of(1, 1, "window"), some_of(1, 2, "window")) == (
        "the only window",
        "1 of 2 windows",
    )


def test_a_note_on_many_stocks_names_each_parameter_by_its_stock():
    symbols = ["c3", *(f"S{k}" for k in range(2, 501))]
    note = "The range of exponent446, shape2, delta_12, correlation_2_3 and delta, for c3"
    assert for_a_reader(note, symbols) == (
        "The range of γ of S446, shape of S2, δ of group 12, ρ of S2 and S3 and δ, for c3"
    )
