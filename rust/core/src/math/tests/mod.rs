mod linalg;
mod random;
