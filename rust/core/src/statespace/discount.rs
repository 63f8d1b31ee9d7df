//! Filtering with discount factors.
