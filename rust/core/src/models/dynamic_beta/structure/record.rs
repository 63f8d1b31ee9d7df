//! Recording a state vector as named components.

use super::Structure;
use crate::mcmc::draws::{Recorder, Variable};

impl Structure {
    /// The states that [`record`](Self::record) writes.
    pub(crate) fn variables(&self) -> Vec<Variable> {
        let times = self.system.times;
        let mut variables = Vec::new();
        let covariates = self.coefficients.len();
        if self.drifts {
            variables.push(Variable::state(self.names.coef, &[times, covariates]));
        } else if covariates > 0 {
            variables.push(Variable::parameter(self.names.coef, &[covariates]));
        }
        variables.extend(self.slopes.variables(self.system.series));
        if let Some(trend) = &self.trend {
            variables.push(Variable::state(self.names.level, &[times]));
            variables.extend(
                trend
                    .growth
                    .map(|_| Variable::state(self.names.growth, &[times])),
            );
            if !trend.offsets.is_empty() {
                variables.push(Variable::state(
                    self.names.offset,
                    &[times, trend.offsets.len()],
                ));
            }
        }
        variables.extend(
            self.season
                .as_ref()
                .map(|_| Variable::state(self.names.season, &[times])),
        );
        variables.extend(
            self.transient
                .map(|_| Variable::state("transient", &[times])),
        );
        if !self.custom.is_empty() {
            variables.push(Variable::state(
                self.names.state,
                &[times, self.custom_states],
            ));
        }
        variables
    }

    /// Records the components of `states`, which is `(time, state)`.
    pub(crate) fn record(&self, states: &[f64], out: &mut Recorder<'_, '_>) {
        self.slopes.record(states, self.system.series, out);
        let rows = || states.chunks(self.system.dimension());
        let mut path = |name, value: &dyn Fn(usize, &[f64]) -> f64| {
            for (time, (slot, state)) in out.slot(name).iter_mut().zip(rows()).enumerate() {
                *slot = value(time, state);
            }
        };
        if let Some((_, seasonal)) = &self.season {
            path(self.names.season, &|time, state| {
                let terms = self.system.design(time * self.system.series).iter();
                terms
                    .filter(|(index, _)| seasonal.contains(index))
                    .map(|&(index, weight)| weight * state[index])
                    .sum()
            });
        }
        if let Some(index) = self.transient {
            path("transient", &|_, state| state[index]);
        }
        if let Some(trend) = &self.trend {
            let count = trend.offsets.len();
            let mean_offset = |state: &[f64]| {
                state[trend.offsets.clone()].iter().sum::<f64>() / count.max(1) as f64
            };
            path(self.names.level, &|_, state| {
                state[trend.level] + mean_offset(state)
            });
            if let Some(index) = trend.growth {
                path(self.names.growth, &|_, state| state[index]);
            }
            if count > 0 {
                for (slot, state) in out.slot(self.names.offset).chunks_mut(count).zip(rows()) {
                    let mean = mean_offset(state);
                    slot.iter_mut()
                        .zip(&state[trend.offsets.clone()])
                        .for_each(|(slot, offset)| *slot = offset - mean);
                }
            }
        }
        if !self.custom.is_empty() {
            for (slot, state) in out
                .slot(self.names.state)
                .chunks_mut(self.custom_states)
                .zip(rows())
            {
                slot.copy_from_slice(&state[..slot.len()]);
            }
        }
        if !self.coefficients.is_empty() {
            // Coefficients that do not drift have room for the first time only.
            let slots = out
                .slot(self.names.coef)
                .chunks_mut(self.coefficients.len());
            for (slot, state) in slots.zip(rows()) {
                slot.copy_from_slice(&state[self.coefficients.clone()]);
            }
        }
    }
}
