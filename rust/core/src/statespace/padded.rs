//! Vectors and matrices whose rows fill whole SIMD registers. Every operation must be inlined.

use std::ops::{Deref, DerefMut};

const LANES: usize = 8;

/// The row length that holds `dimension` values.
pub(super) fn width(dimension: usize) -> usize {
    dimension.max(1).next_multiple_of(LANES)
}

/// Runs `$body` with the best instruction set, and with `$width` a constant if it is a common one.
macro_rules! specialised {
    ($width:ident => $body:expr) => {
        crate::math::simd::dispatch(
            #[inline(always)]
            || match $width {
                8 => {
                    let $width = 8;
                    $body
                }
                16 => {
                    let $width = 16;
                    $body
                }
                24 => {
                    let $width = 24;
                    $body
                }
                _ => $body,
            },
        )
    };
}
pub(super) use specialised;

/// Zeros that start on a cache line.
#[derive(Debug)]
pub(super) struct Aligned {
    storage: Vec<f64>,
    start: usize,
}

impl Aligned {
    pub(super) fn new(length: usize) -> Self {
        let mut storage = vec![0.0; length + LANES];
        let start = storage.as_ptr().align_offset(64).min(LANES);
        storage.truncate(start + length);
        Self { storage, start }
    }
}

impl Deref for Aligned {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        &self.storage[self.start..]
    }
}

impl DerefMut for Aligned {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.storage[self.start..]
    }
}

#[inline(always)]
pub(super) fn row(matrix: &[f64], index: usize, width: usize) -> &[f64] {
    &matrix[index * width..][..width]
}

#[inline(always)]
pub(super) fn row_mut(matrix: &mut [f64], index: usize, width: usize) -> &mut [f64] {
    &mut matrix[index * width..][..width]
}

/// `out = combine(out, x)`, lane by lane.
#[inline(always)]
fn update(out: &mut [f64], x: &[f64], combine: impl Fn(f64, f64) -> f64) {
    let out = out.as_chunks_mut::<LANES>().0;
    let x = &x.as_chunks::<LANES>().0[..out.len()];
    for block in 0..out.len() {
        let (mut result, x) = (out[block], x[block]);
        for lane in 0..LANES {
            result[lane] = combine(result[lane], x[lane]);
        }
        out[block] = result;
        // Keeps the compiler from vectorising across blocks, which it does with gathers.
        std::hint::black_box(());
    }
}

/// `out += factor * x`.
#[inline(always)]
pub(super) fn add_scaled(out: &mut [f64], factor: f64, x: &[f64]) {
    update(out, x, |out, x| out + factor * x);
}

/// `out = factor * x`.
#[inline(always)]
pub(super) fn set_scaled(out: &mut [f64], factor: f64, x: &[f64]) {
    update(out, x, |_, x| factor * x);
}

#[inline(always)]
pub(super) fn dot(x: &[f64], y: &[f64]) -> f64 {
    let x = x.as_chunks::<LANES>().0;
    let y = &y.as_chunks::<LANES>().0[..x.len()];
    let mut sums = [0.0; LANES];
    for block in 0..x.len() {
        for lane in 0..LANES {
            sums[lane] += x[block][lane] * y[block][lane];
        }
    }
    ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]))
}

/// `out = sum of weight * matrix[index]` over the `count` terms.
#[inline(always)]
pub(super) fn combine_rows(
    out: &mut [f64],
    matrix: &[f64],
    count: usize,
    term: impl Fn(usize) -> (usize, f64),
) {
    let width = out.len();
    // Two blocks at a time give two independent chains of additions.
    for start in (0..width / (2 * LANES)).map(|pair| pair * 2 * LANES) {
        combine_columns::<{ 2 * LANES }>(&mut out[start..], &matrix[start..], width, count, &term);
    }
    if !width.is_multiple_of(2 * LANES) {
        let start = width - LANES;
        combine_columns::<LANES>(&mut out[start..], &matrix[start..], width, count, &term);
    }
}

#[inline(always)]
fn combine_columns<const N: usize>(
    out: &mut [f64],
    matrix: &[f64],
    width: usize,
    count: usize,
    term: &impl Fn(usize) -> (usize, f64),
) {
    let mut sums = [0.0; N];
    for k in 0..count {
        let (index, weight) = term(k);
        let values = &matrix[index * width..][..N];
        for lane in 0..N {
            sums[lane] += weight * values[lane];
        }
    }
    out[..N].copy_from_slice(&sums);
}

/// The product of a sparse row and a vector.
#[inline(always)]
pub(super) fn sparse_dot(terms: &[(usize, f64)], x: &[f64]) -> f64 {
    let mut sum = 0.0;
    for &(index, weight) in terms {
        sum += weight * x[index];
    }
    sum
}

/// `out += factor * terms`.
#[inline(always)]
pub(super) fn add_sparse(out: &mut [f64], factor: f64, terms: &[(usize, f64)]) {
    for &(index, weight) in terms {
        out[index] += factor * weight;
    }
}

/// `matrix += terms x' + x terms'`, for a matrix of `rows` rows as wide as `x`.
#[inline(always)]
pub(super) fn add_symmetric(
    matrix: &mut [f64],
    rows: usize,
    terms: &[(usize, f64)],
    x: &[f64],
    dense: &mut [f64],
) {
    let width = x.len();
    if terms.len() * LANES > width {
        dense.fill(0.0);
        add_sparse(dense, 1.0, terms);
        for index in 0..rows {
            add_scaled(row_mut(matrix, index, width), x[index], dense);
        }
    } else {
        for &(column, weight) in terms { for (values, x) in matrix.chunks_exact_mut(width).zip(x) { values[column] += weight * x; } }
    }
    for &(index, weight) in terms {
        add_scaled(row_mut(matrix, index, width), weight, x);
    }
}
