//! The discrete_ar1 model.
