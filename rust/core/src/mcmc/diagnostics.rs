//! Convergence diagnostics.
