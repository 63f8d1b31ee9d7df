//! The latent_beta_ar model.
