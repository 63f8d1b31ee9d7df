//! Numerical building blocks.

pub mod beta;
pub mod incomplete;
pub(crate) mod kernels;
pub(crate) mod lanes;
pub mod linalg;
mod normal;
pub(crate) mod partials;
pub mod random;
pub(crate) mod series;
pub mod simd;
pub(crate) mod sorting;
pub mod special;
pub(crate) mod student;
pub mod vector;
