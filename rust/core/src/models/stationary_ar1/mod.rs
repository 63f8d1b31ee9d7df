//! The stationary_ar1 model.
