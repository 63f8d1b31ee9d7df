//! A stationary autoregression from its partial autocorrelations, by the Durbin-Levinson recursion.

/// One step of the recursion: `lower[j] -= partial * lower[last - j]`, then times `scale`.
fn reflect(lower: &mut [f64], partial: f64, scale: f64) {
    for front in 0..lower.len().div_ceil(2) {
        let back = lower.len() - 1 - front;
        let (first, last) = (lower[front], lower[back]);
        lower[front] = scale * (first - partial * last);
        lower[back] = scale * (last - partial * first);
    }
}

/// Turns partial autocorrelations into coefficients.
pub(super) fn expand(values: &mut [f64]) {
    for order in 1..values.len() {
        let partial = values[order];
        reflect(&mut values[..order], partial, 1.0);
    }
}

/// The inverse of [`expand`].
pub(super) fn contract(values: &mut [f64]) {
    for order in (1..values.len()).rev() {
        let partial = values[order];
        reflect(
            &mut values[..order],
            -partial,
            (1.0 - partial * partial).recip(),
        );
    }
}

/// Turns a gradient in the coefficients into one in the `partials`.
pub(super) fn pull_back(partials: &[f64], gradient: &mut [f64]) {
    for order in (1..partials.len()).rev() {
        let mut lower = partials[..order].to_vec();
        expand(&mut lower);
        let through: f64 = lower
            .iter()
            .rev()
            .zip(&*gradient)
            .map(|(x, by)| x * by)
            .sum();
        gradient[order] -= through;
        reflect(&mut gradient[..order], partials[order], 1.0);
    }
}
