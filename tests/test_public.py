"""The public names are those of `public_names.txt`, and each is documented.

Its lines stay for ever. A function that gains optional parameters gets another line. After
adding a name, run this file as a script to add its line.
"""

import inspect
import re
from pathlib import Path

import pytest

import betacast as bc
import betacast.sktime
from betacast._util.description import Description
from betacast.inference.problem import Forecaster
from betacast.inference.replication import Simulator

LISTED = Path(__file__).with_name("public_names.txt")
DOCS = Path(__file__).resolve().parents[1] / "docs"
EXPORTED = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (bc, bc.priors, bc.datasets, betacast.sktime)
    for name in module.__all__
}
CLASSES = {name: each for name, each in EXPORTED.items() if inspect.isclass(each)}


def own_bases(kind):
    return [base for base in kind.__mro__ if base.__module__.startswith("betacast.")]


def members(kind):
    """What a class adds to its exported bases, by name. A plain attribute is None.

    The `Forecaster` and `Simulator` protocols are internal, as the page on compatibility says.
    """
    parents = [base for base in own_bases(kind)[1:] if base in CLASSES.values()]
    found = {}
    for base in reversed(own_bases(kind)):
        if not any(issubclass(parent, base) for parent in parents):
            found |= dict.fromkeys(inspect.get_annotations(base))
            found |= {k: v for k, v in vars(base).items() if k not in inspect.get_annotations(base)}
    internal = {**vars(Forecaster), **vars(Simulator)} if issubclass(kind, bc.Model) else ()
    return {k: found[k] for k in sorted(found) if not k.startswith("_") and k not in internal}


def is_built_by_users(kind):
    """Models and priors are. Results are only returned, so their constructors are private."""
    is_adapter = kind is betacast.sktime.BetacastForecaster
    return is_adapter or (issubclass(kind, Description) and not inspect.isabstract(kind))


def parameters(function):
    """A signature without its annotations, and with `=` for a default."""
    text = []
    for each in inspect.signature(function).parameters.values():
        if each.kind is each.KEYWORD_ONLY and "*" not in text:
            text.append("*")
        stars = "**" if each.kind is each.VAR_KEYWORD else ""
        text.append(stars + each.name + ("" if each.default is each.empty else "="))
    return f"({', '.join(name for name in text if name != 'self')})"


def surface():
    """Each public name as a line of the list, with its object."""
    for name, each in sorted(EXPORTED.items()):
        if not inspect.isclass(each):
            yield name + (parameters(each) if inspect.isfunction(each) else ""), each
            continue
        keywords = inspect.signature(each).parameters if is_built_by_users(each) else ()
        yield name + (parameters(each) if keywords else ""), each
        for key, member in members(each).items():
            if key not in keywords:
                call = parameters(member) if inspect.isfunction(member) else ""
                yield f"{name}.{key}{call}", member


def still_works(old, new):
    """Whether every call that the line `old` allows is allowed by `new`, and means the same."""

    def parts(line):
        name, _, inside = line.rstrip(")").partition("(")
        positional, _, keywords = f", {inside}".partition(", *")
        return name, positional.split(", ")[1:], set(keywords.split(", ")[1:])

    (name, positional, keywords), (new_name, new_positional, new_keywords) = parts(old), parts(new)
    positional, new_positional = (
        [each for each in p if each] for p in (positional, new_positional)
    )
    added = {*new_positional[len(positional) :], *(new_keywords - keywords)}
    return (
        name == new_name
        and len(positional) <= len(new_positional)
        # A parameter may gain a default, since every old call still gives it.
        and all(
            now in (was, f"{was}=") for was, now in zip(positional, new_positional, strict=False)
        )
        and keywords <= new_keywords
        and all(each.endswith("=") for each in added)
    )


@pytest.mark.parametrize(
    ("new", "works"),
    [
        ("f(a, b=, c=, *, e=, d=)", True),
        ("f(a=, b=, *, d=)", True),
        ("f(a, *, d=)", False),
        ("f(a, c=, b=, *, d=)", False),
        ("f(a, b, *, d=)", False),
        ("f(a, b=, *, d=, e)", False),
        ("f(a, b=)", False),
        ("g(a, b=, *, d=)", False),
    ],
)
def test_what_counts_as_narrowing(new, works):
    assert still_works("f(a, b=, *, d=)", new) == works


def test_the_names_are_those_listed():
    lines, listed = [line for line, _ in surface()], LISTED.read_text().splitlines()
    assert set(lines) - set(listed) == set()
    assert [old for old in listed if not any(still_works(old, new) for new in lines)] == []


def test_modules_classes_functions_and_properties_have_docstrings():
    def is_documented(each):
        # A dataclass without a docstring gets its signature as one.
        return each.__doc__ and not each.__doc__.startswith(f"{getattr(each, '__name__', '')}(")

    found = {line: each for line, each in surface() if not isinstance(each, str | None)}
    assert [line for line, each in found.items() if not is_documented(each)] == []


def test_attributes_and_keywords_are_named_in_their_class_docstring():
    missing = []
    for name, kind in CLASSES.items():
        text = " ".join(base.__doc__ for base in own_bases(kind))
        if kind is bc.DynamicBeta:
            # Its docstring gives the pattern of its many priors' names, and its page lists them.
            text += (DOCS / "models" / "dynamic-beta.md").read_text()
        attributes = [key for key, member in members(kind).items() if member is None]
        missing += [f"{name}.{key}" for key in attributes if not re.search(rf"\b{key}\b", text)]
    assert missing == []


def test_results_have_exported_types():
    returned = {
        inspect.get_annotations(each).get("return")
        for _, each in surface()
        if inspect.isfunction(each)
    }
    fits = {kind._fit_type for kind in CLASSES.values() if issubclass(kind, bc.Model)}
    results = {kind for kind in returned if inspect.isclass(kind) and own_bases(kind)}
    needed = {kind for kind in results | fits if members(kind).keys() - {"model"}}
    assert needed - set(CLASSES.values()) == set()


if __name__ == "__main__":
    lines = {*LISTED.read_text().splitlines(), *(line for line, _ in surface())}
    LISTED.write_text("".join(f"{line}\n" for line in sorted(lines)))


def test_an_auto_forecast_is_still_made_from_the_released_arguments():
    made = bc.RobustDLM().fit([0.2, 0.3, 0.25], seed=1).forecast(2)
    again = bc.AutoForecast(made.paths, made.index, made._data)
    assert again.to_frame().equals(made.to_frame())
    assert again.weights.empty
