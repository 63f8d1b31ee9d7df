//! Vectors and matrices whose rows fill whole SIMD registers. Every operation must be inlined.

use std::ops::{Deref, DerefMut};

const LANES: usize = 8;

/// The row length that holds `dimension` values.
pub(super) fn width(dimension: usize) -> usize {
    dimension.max(1).next_multiple_of(LANES)
}

/// Calls `$kernel::<N>(start, ...)` on strips of `N` columns, few enough to stay in registers.
macro_rules! in_strips {
    ($width:expr, $kernel:ident($($argument:expr),*)) => {{
        let mut start = 0;
        while $width - start > 3 * LANES {
            $kernel::<{ 2 * LANES }>(start, $($argument),*);
            start += 2 * LANES;
        }
        match ($width - start) / LANES {
            3 => $kernel::<{ 3 * LANES }>(start, $($argument),*),
            2 => $kernel::<{ 2 * LANES }>(start, $($argument),*),
            _ => $kernel::<LANES>(start, $($argument),*),
        }
    }};
}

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

/// `out = sum of weight * matrix[index]` over the terms.
#[inline(always)]
pub(super) fn combine_rows(out: &mut [f64], matrix: &[f64], terms: &[(usize, f64)]) {
    let width = out.len();
    in_strips!(width, combine_strip(out, matrix, terms));
}

#[inline(always)]
fn combine_strip<const N: usize>(
    start: usize,
    out: &mut [f64],
    matrix: &[f64],
    terms: &[(usize, f64)],
) {
    let mut sums = [0.0; N];
    for &(index, weight) in terms {
        accumulate(&mut sums, weight, &matrix[index * out.len() + start..][..N]);
    }
    out[start..][..N].copy_from_slice(&sums);
}

/// `out = -matrix' x`.
#[inline(always)]
pub(super) fn negated_product(out: &mut [f64], matrix: &[f64], x: &[f64]) {
    let width = out.len();
    in_strips!(width, product_strip(out, matrix, x));
}

#[inline(always)]
fn product_strip<const N: usize>(start: usize, out: &mut [f64], matrix: &[f64], x: &[f64]) {
    let (mut sums, mut rest, width) = ([0.0; N], matrix, out.len());
    for &weight in x {
        let Some((values, later)) = rest.split_at_checked(width) else {
            break;
        };
        accumulate(&mut sums, -weight, &values[start..][..N]);
        rest = later;
    }
    out[start..][..N].copy_from_slice(&sums);
}

/// `matrix += sign * left right'`, for a matrix as wide as `right`.
#[inline(always)]
pub(super) fn add_outer(matrix: &mut [f64], sign: f64, left: &[f64], right: &[f64]) {
    let width = right.len();
    in_strips!(width, outer_strip(matrix, sign, left, right));
}

#[inline(always)]
fn outer_strip<const N: usize>(
    start: usize,
    matrix: &mut [f64],
    sign: f64,
    left: &[f64],
    right: &[f64],
) {
    let (mut strip, mut rest) = ([0.0; N], matrix);
    accumulate(&mut strip, sign, &right[start..][..N]);
    for &weight in left {
        let Some((values, later)) = rest.split_at_mut_checked(right.len()) else {
            break;
        };
        let mut sums = [0.0; N];
        sums.copy_from_slice(&values[start..][..N]);
        accumulate(&mut sums, weight, &strip);
        values[start..][..N].copy_from_slice(&sums);
        rest = later;
    }
}

#[inline(always)]
fn accumulate<const N: usize>(sums: &mut [f64; N], weight: f64, values: &[f64]) {
    for lane in 0..N {
        sums[lane] += weight * values[lane];
    }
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
    if 2 * terms.len() * LANES > width {
        dense.fill(0.0);
        add_sparse(dense, 1.0, terms);
        add_outer(matrix, 1.0, x, dense);
    } else {
        for &(column, weight) in terms {
            for index in 0..rows {
                matrix[index * width + column] += weight * x[index];
            }
        }
    }
    for &(index, weight) in terms {
        add_scaled(row_mut(matrix, index, width), weight, x);
    }
}
