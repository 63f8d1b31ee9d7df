//! Markov chain Monte Carlo.

pub mod diagnostics;
