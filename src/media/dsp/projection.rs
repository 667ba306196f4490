//! An adaptive filter by block affine projection.
//!
//! Each step makes the smallest change to the filter that would explain a whole block. Unlike
//! NLMS, that is about as quick on speech as on noise, and every loop runs over whole vectors.
//! `far` holds the filter's length and a block, less one sample, oldest first.

use super::{BLOCK, Samples, energy, simd};

/// The filter's length is a multiple of this.
pub const LANES: usize = 32;
/// Damping in proportion to the error, which makes the steps small in noise and double talk.
const ERROR_DAMPING: f32 = 1.0;
/// Damping in proportion to the far end, which keeps the equations solvable for a pure tone.
const FAR_DAMPING: f32 = 3e-4;

/// `near` less the echo that `filter` predicts. The whole block stays in vector registers.
#[inline(always)]
pub fn residue(filter: &[f32], far: &[f32], near: &Samples) -> Samples {
    let mut residue = *near;
    for (tap, window) in filter.iter().zip(far.array_windows::<BLOCK>()) {
        simd::add_scaled(&mut residue, -tap, window);
    }
    residue
}

/// Takes one step, and returns the residue before it.
#[inline(always)]
pub fn adapt(filter: &mut [f32], far: &[f32], near: &Samples) -> Samples {
    let error = residue(filter, far, near);
    let mut matrix = correlations(far, filter.len());
    let damping = ERROR_DAMPING * energy(&error) * filter.len() as f32 / BLOCK as f32
        + FAR_DAMPING * (matrix[0][0] + matrix[BLOCK - 1][BLOCK - 1]);
    for (n, row) in matrix.iter_mut().enumerate() {
        row[n] += damping;
    }
    let weights = solve(&mut matrix, error);
    for (n, taps) in filter.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
        let mut sums = *taps;
        for (weight, window) in weights
            .iter()
            .zip(far[n * LANES..].array_windows::<LANES>())
        {
            simd::add_scaled(&mut sums, *weight, window);
        }
        *taps = sums;
    }
    error
}

/// The inner products of the block's windows of `far`. Each follows from the one up and to the left.
#[inline(always)]
fn correlations(far: &[f32], taps: usize) -> [Samples; BLOCK] {
    let first = residue(&far[..taps], far, &[0.0; BLOCK]).map(|product| -product);
    let (leaving, entering) = (&far[..BLOCK - 1], &far[taps..][..BLOCK - 1]);
    let mut matrix = [first; BLOCK];
    for n in 1..BLOCK {
        let above = matrix[n - 1];
        let (left, entered) = (leaving[n - 1], entering[n - 1]);
        matrix[n][0] = first[n];
        for k in 0..BLOCK - 1 {
            matrix[n][k + 1] = above[k] + (entered * entering[k] - left * leaving[k]);
        }
    }
    matrix
}

/// Gaussian elimination for a symmetric, positive definite matrix.
#[inline(always)]
fn solve(matrix: &mut [Samples; BLOCK], mut values: Samples) -> Samples {
    let mut inverses = [0.0; BLOCK];
    for n in 0..BLOCK {
        let (mut row, mut value) = (matrix[n], values[n]);
        for above in 0..n {
            let factor = matrix[above][n] * inverses[above];
            simd::add_scaled(&mut row, -factor, &matrix[above]);
            value -= factor * values[above];
        }
        (matrix[n], values[n]) = (row, value);
        inverses[n] = 1.0 / matrix[n][n];
    }
    for n in (0..BLOCK).rev() {
        let solved = values[n] * inverses[n];
        values[n] = solved;
        for above in 0..n {
            values[above] -= matrix[above][n] * solved;
        }
    }
    values
}
