//! One folder per model. Models know the shared modules, never each other.

pub mod beta_process;
