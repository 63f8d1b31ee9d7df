//! The outlier_ar model.
