mod linalg;
mod random;
mod special;
