import pytest

from levycore.notation import Wording, some_of, symbol_of


@pytest.mark.parametrize(
    ("name", "shown"),
    [("theta1", "θ₁"), ("variance2_paper", "σ₂²*"), ("m4", "m₄"), ("loglik", "ln L"), ("a", "a")],
)
def test_a_name_is_shown_as_its_symbol(name, shown):
    assert symbol_of(name) == shown


def test_parameters_keep_their_keys_in_the_library_and_are_symbols_in_the_study():
    names = ["lambda1/lambda2", "delta", "the rate of jumps"]
    assert Wording().parameters(names) == "lambda1/lambda2, delta, the rate of jumps"
    assert Wording(symbols=("mu1", "B")).parameters(names) == "λ₁/λ₂, δ, the rate of jumps"


def test_one_of_one_is_the_only_one():
    assert (some_of(1, 1, "window"), some_of(1, 2, "window")) == (
        "the only window",
        "1 of 2 windows",
    )


def test_a_note_on_many_stocks_names_each_parameter_by_its_stock():
    symbols = ["c3", *(f"S{k}" for k in range(2, 501))]
    names = ["exponent446", "shape1", "delta_12", "correlation_2_3", "delta"]
    assert Wording(symbols=symbols).parameters(names) == (
        "γ of S446, shape of c3, δ of group 12, ρ of S2 and S3, δ"
    )
