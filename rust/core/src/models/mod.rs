//! One folder per model. Models know the shared modules, never each other; [`erased`] lists them.

pub mod ar;
pub mod beta_ar;
pub mod beta_arma;
pub mod beta_process;
pub mod dynamic_beta;
pub mod erased;
pub mod first_order;
pub mod latent_beta_ar;
pub mod logit_ar;
pub mod outlier_ar;
pub mod robust_dlm;
pub mod switching_beta;
pub mod tvar;
