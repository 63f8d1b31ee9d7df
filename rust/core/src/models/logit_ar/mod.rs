//! The logit_ar model.
