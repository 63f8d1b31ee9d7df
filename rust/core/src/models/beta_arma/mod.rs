//! The beta_arma model.
