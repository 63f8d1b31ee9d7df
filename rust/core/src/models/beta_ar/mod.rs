//! The beta_ar model.
