//! Long Metropolis steps of a dynamic dispersion.
//!
//! Once the beta noise is negligible, the data say nothing of how much higher the precision is.
//! That plateau is far wider than the mode beside it, and Hamiltonian steps cross it slowly. A leap
//! moves the dispersion's whole path along one direction, and with it the *level*: its first anchor.

mod guide;
#[cfg(test)]
mod tests;

use guide::Guide;

use super::dispersion::Direction;
use super::posterior::Posterior;
use crate::math::linalg::add_scaled;
use crate::math::random::{self, Rng};
use crate::math::vector::dot;
use crate::mcmc::{Acceptance, Hamiltonian};

/// The move, with what it learned during warm-up.
#[derive(Debug, Default)]
pub(super) struct Leaps {
    visits: Vec<(f64, Vec<f64>)>,
    guide: Option<Guide>,
    position: Vec<f64>,
    proposal: Vec<f64>,
    ln_density: f64,
    pub acceptance: Acceptance,
}

impl Leaps {
    /// Takes a few leaps from the position of `dynamics`, if the dispersion is dynamic.
    pub(super) fn step(
        &mut self,
        posterior: &mut Posterior<'_>,
        dynamics: &mut Hamiltonian,
        rng: &mut Rng,
        tuning: bool,
    ) {
        let Some(paths) = &mut posterior.paths else {
            return;
        };
        // The direction depends on the parameters of the dispersion's trend, which no leap changes.
        let direction = paths.ascent(&posterior.kept.values);
        dynamics.position().clone_into(&mut self.position);
        self.ln_density = dynamics.ln_density();
        if tuning {
            let others = self.position[..paths.dispersion.first_parameter].to_vec();
            self.visits
                .push((self.position[posterior.layout.anchors.start], others));
        } else if !self.visits.is_empty() {
            let visits = std::mem::take(&mut self.visits);
            self.guide = Guide::fit(&visits[visits.len() / 4..]);
        }
        let mut moved = false;
        let kinds: &[bool] = if self.guide.is_some() {
            &[true, false, true, false]
        } else {
            &[false]
        };
        for &guided in kinds {
            let accepted = self.leap(posterior, &direction, guided, rng);
            moved |= accepted;
            if !tuning {
                self.acceptance.note(accepted);
            }
        }
        if moved {
            dynamics.place(posterior, &self.position);
        }
    }

    /// One leap: across the guide's median if `guided`, otherwise on the scale of the prior.
    fn leap(
        &mut self,
        posterior: &mut Posterior<'_>,
        direction: &Direction,
        guided: bool,
        rng: &mut Rng,
    ) -> bool {
        const TYPICAL_LENGTH: f64 = 1.3;
        let (layout, Direction { anchors, shocks }) = (&posterior.layout, direction);
        let level = self.position[layout.anchors.start];
        let guide = self.guide.as_ref().filter(|_| anchors[0] != 0.0);
        let (length, mut ln_ratio) = match guide {
            Some(guide) if guided => {
                let next = guide.draw_opposite(level, rng);
                let ln_ratio = guide.ln_density(level) - guide.ln_density(next);
                ((next - level) / anchors[0], ln_ratio)
            }
            _ => (TYPICAL_LENGTH * random::normal(rng), 0.0),
        };

        self.proposal.clone_from(&self.position);
        add_scaled(&mut self.proposal[layout.anchors.clone()], length, anchors);
        let whitened = &mut self.proposal[layout.dispersion_shocks.start..][..shocks.len()];
        ln_ratio -= length * (dot(whitened, shocks) + 0.5 * length * dot(shocks, shocks));
        add_scaled(whitened, length, shocks);
        if let Some(guide) = guide {
            // A shear, so it needs no Jacobian.
            let rise = guide.rank(self.proposal[layout.anchors.start]) - guide.rank(level);
            add_scaled(&mut self.proposal, rise, &guide.slopes);
        }

        let ln_density = posterior.ln_density(&self.proposal);
        let accepted =
            ln_density.is_finite() && random::accept(rng, ln_ratio + ln_density - self.ln_density);
        if accepted {
            std::mem::swap(&mut self.position, &mut self.proposal);
            self.ln_density = ln_density;
        }
        accepted
    }
}
