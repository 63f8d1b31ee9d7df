"""What a model's keywords resolve to, and that the result lasts."""

import dataclasses
import inspect
import json
import pickle

import numpy as np
import pytest

import betacast as bc
from betacast._util.description import decode, encode
from betacast._util.progress import Progress
from betacast.cli.model_text import model_classes
from betacast.data import prepare
from betacast.inference.request import checked_request
from betacast.priors import HalfNormal, LogNormal, Prior
from cases import EXAMPLES
from support.example import unemployment

Y = unemployment()
SINGLE = [example for example in EXAMPLES if not isinstance(example.model, bc.Auto)]


def bound(model, y=Y, **options):
    return model.bind(prepare(y, model.requirements(), **options))


def prior_defaults():
    for name, kind in model_classes().items():
        for keyword, each in inspect.signature(kind).parameters.items():
            if isinstance(each.default, Prior):
                yield pytest.param(kind, keyword, each.default, id=f"{name}-{keyword}")


@pytest.mark.parametrize(("kind", "keyword", "default"), list(prior_defaults()))
def test_a_default_that_is_named_gives_the_model_of_the_priors_beside_it(kind, keyword, default):
    last = dataclasses.fields(default)[-1].name
    beside = dataclasses.replace(default, **{last: 0.999 * getattr(default, last)})
    try:
        expected = kind(**{keyword: beside})
    except (TypeError, ValueError):
        # The keyword has no use here, and its default is let pass.
        expected = kind()
    found, wanted = (bound(m).engine.variables() for m in (kind(**{keyword: default}), expected))
    assert [each.name for each in found] == [each.name for each in wanted]


@pytest.mark.parametrize(
    ("model", "is_dynamic"),
    [
        (bc.DynamicBeta(), False),
        (bc.DynamicBeta(sd_dispersion_level=HalfNormal(0.1)), True),
        (bc.DynamicBeta(sd_dispersion_level=HalfNormal(0.11)), True),
        (bc.DynamicBeta(dispersion="constant", sd_dispersion_level=HalfNormal(0.1)), False),
        (bc.DynamicBeta(precision=LogNormal(6, 1), sd_dispersion_level=HalfNormal(0.1)), False),
    ],
)
def test_copies_keep_their_dispersion(model, is_dynamic):
    assert (model.dispersion == "dynamic") == is_dynamic
    assert dataclasses.replace(pickle.loads(pickle.dumps(model))) == model
    assert eval(repr(model), vars(bc) | vars(bc.priors)) == decode(encode(model)) == model


@pytest.mark.parametrize("example", SINGLE, ids=lambda example: example.name)
def test_a_saved_spec_binds_to_longer_data(example):
    model, options = example.model, example.options
    data = prepare(
        example.data(), model.requirements(), exog=options.get("exog"), bounds=options.get("bounds")
    )
    spec = model.bind(data.head(len(data) - 2)).spec
    saved = decode(json.loads(json.dumps(encode(spec))))
    assert (saved, hash(saved)) == (spec, hash(spec))
    problem = saved.bind(data, model.requirements())
    posterior = problem.solve(checked_request(4, 5, 1, 1, 1, 1), Progress(False, ""))
    assert posterior.replicates(4).shape[1] == len(data)


def test_a_spec_without_a_margin_refuses_a_later_zero():
    for model in (bc.BetaARMA(), bc.DynamicBeta()):
        later = prepare(np.append(Y, 0.0), model.requirements())
        with pytest.raises(bc.DataError, match="exactly on a bound"):
            bound(model).spec.bind(later, model.requirements())


def test_beta_arma_keeps_the_priors_that_the_core_scaled():
    model = bc.BetaARMA(0, harmonics=1, period=4, precision=1)
    calm = 0.5 + 0.001 * np.sin(np.arange(12.0))
    longer = prepare(np.append(calm, [0.1, 0.9] * 3), model.requirements())
    request = checked_request(200, 100, 1, 1, 1, 1)
    kept, fresh = (
        spec.bind(longer, model.requirements()).solve(request, Progress(False, "")).draws["coef"]
        for spec in (bound(model, calm).spec, model.bind(longer).spec)
    )
    # The harmonics' prior has the spread of the logits: 0.003 when calm, and over 1 afterwards.
    assert kept.std() < 0.01 < 0.1 < fresh.std()
