//! Autoregressive paths in precision form.
