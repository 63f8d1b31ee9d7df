//! The dynamic_beta model.
