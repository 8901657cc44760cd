//! Recursive subdivision of a mesh, which every mesh builder uses with a criterion of its own.

/// Splits each element at the point that `split` gives, then its parts, until `split` gives none. Elements are
/// visited in order. The work stops once there are more than `most` edges, which the caller can see from the result.
pub fn subdivide(
    edges: &[f64],
    most: usize,
    mut split: impl FnMut([f64; 2]) -> Option<f64>,
) -> Vec<f64> {
    let mut done = vec![edges[0]];
    let mut pending: Vec<_> = edges[1..].iter().rev().copied().collect();
    while let Some(&end) = pending.last()
        && done.len() + pending.len() <= most
    {
        match split([done[done.len() - 1], end]) {
            Some(point) => pending.push(point),
            None => done.extend(pending.pop()),
        }
    }
    done.extend(pending.into_iter().rev());
    done
}

/// The same, halving each element that is too wide.
pub fn bisect(edges: &[f64], most: usize, is_too_wide: impl Fn([f64; 2]) -> bool) -> Vec<f64> {
    subdivide(edges, most, |ends| {
        is_too_wide(ends).then(|| ends[0].midpoint(ends[1]))
    })
}
