"""SwitchingBeta(2, 1) by NumPyro, with the regimes summed out: python switching_beta_nuts.py DRAWS

Reads the data, the priors and the length of the run as JSON. Writes the draws `(chain, draw, ...)`
and the CPU seconds of warm-up and sampling. It needs no betacast.
"""

import json
import os
import sys
import time
from types import SimpleNamespace

import numpy as np


def compiled_sampler(task):
    import jax
    import jax.numpy as jnp
    import numpyro
    from numpyro import distributions
    from numpyro.infer import NUTS, init_to_value

    numpyro.enable_x64()
    y = np.array(task.y)
    lags = np.log(y[:-1] / (1 - y[:-1]))[:, None] - task.centre

    def model():
        ordered = distributions.ImproperUniform(distributions.constraints.ordered_vector, (), (2,))
        shift = numpyro.sample("shift", ordered)
        numpyro.factor("prior", distributions.Normal(0, task.shift_sd).log_prob(shift).sum())
        ar = numpyro.sample("ar", distributions.Uniform(-1, 1))
        precision = numpyro.sample(
            "precision", distributions.LogNormal(*task.precision).expand([2])
        )
        stay = numpyro.sample("stay", distributions.Beta(*task.stay).expand([2]))
        numpyro.deterministic("intercept", task.centre * (1 - ar) + shift)
        mean = jax.nn.sigmoid(task.centre + shift + ar * lags)
        terms = distributions.BetaProportion(mean, precision).log_prob(y[1:, None])
        peaks = jax.lax.stop_gradient(terms.max(axis=1, keepdims=True))

        def forward(chances, densities):
            joint = (chances * stay + (chances * (1 - stay))[::-1]) * densities
            return joint / joint.sum(), joint.sum()

        totals = jax.lax.scan(forward, jnp.full(2, 0.5), jnp.exp(terms - peaks))[1]
        numpyro.factor("likelihood", jnp.log(totals).sum() + peaks.sum())

    # MCMC.run would compile while it is timed, so the kernel is driven by hand.
    start = init_to_value(values={name: jnp.array(each) for name, each in task.start.items()})
    nuts = NUTS(model, dense_mass=True, init_strategy=start)

    def advance(state, _):
        following = nuts.sample(state, (), {})
        return following, following.z

    @jax.jit
    def whole_chain(state):
        return jax.lax.scan(advance, state, length=task.warmup + task.draws)[1]

    keys = jax.random.split(jax.random.key(1), task.chains)
    states = [nuts.init(key, task.warmup) for key in keys]
    compiled = whole_chain.lower(states[0]).compile()
    constrain = jax.vmap(nuts.postprocess_fn((), {}))

    def sample():
        start = time.process_time()
        chains = [jax.device_get(compiled(state)) for state in states]
        seconds, chains = time.process_time() - start, [constrain(each) for each in chains]
        draws = {
            name: np.stack([each[name][task.warmup :] for each in chains]) for name in chains[0]
        }
        return draws | {"seconds": seconds}

    return sample


def main():
    # On more cores XLA's idle workers spin, which nearly doubles NumPyro's CPU time.
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    np.savez(sys.argv[1], **compiled_sampler(SimpleNamespace(**json.load(sys.stdin)))())


if __name__ == "__main__":
    main()
