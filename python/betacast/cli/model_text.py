"""Models written as text, such as `BetaAR(order=3)`. The text is parsed and never run."""

import ast
import inspect
from typing import Any

import betacast
from betacast._util.description import Description
from betacast.models.base import Model
from betacast.models.discrete_ar1.distribution import scipy_family
from betacast.wording import quoted

_LONGEST = 10_000
_SCIPY = ("stats", "scipy.stats")


def model_classes() -> dict[str, type[Model]]:
    """The package's public models, by name. Text cannot give the function of an `External`."""
    return {name: kind for name, kind in _public(betacast, Model).items() if name != "External"}


def parse_model(text: str, **extra: object) -> Model:
    """The model that a name, with or without arguments, describes. `extra` adds arguments."""
    problem = f'cannot read the model {quoted(text)}: write it like "BetaProcess(order=3)"'
    if len(text) > _LONGEST:
        raise ValueError(problem)
    try:
        node = ast.parse(text.strip(), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise ValueError(problem) from None
    call = node if isinstance(node, ast.Call) else ast.Call(node, [], [])
    if not isinstance(call.func, ast.Name):
        raise ValueError(problem)
    model: Model = _build(call, "model", model_classes(), extra)
    return model


def _public(module: Any, base: type) -> dict[str, Any]:
    members = {name: getattr(module, name) for name in sorted(module.__all__)}
    return {
        name: member
        for name, member in members.items()
        if isinstance(member, type) and issubclass(member, base) and not inspect.isabstract(member)
    }


def _build(call: ast.Call, kind: str, classes: dict[str, Any], extra: dict[str, object]) -> Any:
    written = ast.unparse(call.func).removeprefix("priors.")
    name = next((name for name in classes if name.lower() == written.lower()), None)
    if name is None:
        raise ValueError(f"there is no {kind} {quoted(written)}: choose from {', '.join(classes)}")
    values = [_value(node) for node in call.args]
    keywords = dict(extra)
    for keyword in call.keywords:
        if keyword.arg is None or keyword.arg in keywords:
            raise ValueError(f"give each argument of {name} once, as name=value")
        keywords[keyword.arg] = _value(keyword.value)
    if classes[name] is not range:
        signature = inspect.signature(classes[name])
        if not extra.keys() <= signature.parameters.keys():
            raise ValueError(f"{name} has no order: leave --orders out, and repeat --model instead")
        try:
            signature.bind(*values, **keywords)
        except TypeError as error:
            raise ValueError(f"{name} takes {', '.join(signature.parameters)}: {error}") from None
    return classes[name](*values, **keywords)


def _distribution(name: str, call: ast.Call) -> Any:
    """A frozen SciPy distribution, for the marginal of `DiscreteAR1`."""
    family, values = scipy_family(name), [_value(node) for node in call.args]
    keywords = {str(keyword.arg): _value(keyword.value) for keyword in call.keywords}
    try:
        return family(*values, **keywords)
    except TypeError:
        takes = [family.shapes, "loc", "scale" * hasattr(family, "pdf")]
        raise ValueError(
            f"stats.{name} takes the numbers {', '.join(filter(None, takes))}"
        ) from None


def _value(node: ast.expr) -> Any:
    match node:
        case ast.Constant(value=None | int() | float() | str() as value):
            return value
        case ast.UnaryOp(ast.USub(), ast.Constant(value=int() | float() as number)):
            return -number
        case ast.List(items) | ast.Tuple(items):
            return tuple(map(_value, items))
        case ast.Call(ast.Attribute(module, name)) if ast.unparse(module) in _SCIPY:
            return _distribution(name, node)
        case ast.Call():
            return _build(
                node, "prior", _public(betacast.priors, Description) | {"range": range}, {}
            )
    raise ValueError(
        f"cannot read {quoted(ast.unparse(node))} in the model: give numbers, text in quotes, "
        "lists, range(...) or priors such as Gamma(2, 0.1)"
    )
