//! The ar model.
