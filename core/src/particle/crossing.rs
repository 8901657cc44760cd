//! When the particle passes the nodes.

use crate::numbers::root::root;
use crate::particle::worldline::Trajectory;

/// The particle's crossing of one node.
#[derive(Clone, Copy, Debug)]
pub struct Crossing {
    pub step: u64,
    pub time: f64,
    pub node: usize,
    /// The node's value changes by this times the jump.
    pub sign: f64,
}

/// How many of the increasing nodes count as lying below a particle at σ. One that it sits on does.
pub fn nodes_below(nodes: &[f64], sigma: f64) -> usize {
    nodes.partition_point(|&node| node <= sigma)
}

/// Appends the crossings of a step from `start` to `end`.
///
/// They follow from [`nodes_below`] alone, as the corrections do, so a particle that rests
/// on a node, touches it or meets it as a step ends is counted once or not at all.
pub fn find_crossings(
    nodes: &[f64],
    trajectory: &Trajectory,
    step: u64,
    [start, end]: [f64; 2],
    found: &mut Vec<Crossing>,
) {
    let below = |tau: f64| nodes_below(nodes, trajectory.value(0, tau));
    let mut a = start;
    let mut before = below(start);
    for b in trajectory.breaks(start, end).chain([end]) {
        let after = below(b);
        let sign = if after > before { -1.0 } else { 1.0 };
        found.extend((before.min(after)..before.max(after)).map(|node| Crossing {
            step,
            time: root(|tau| trajectory.value(0, tau) - nodes[node], a, b),
            node,
            sign,
        }));
        a = b;
        before = after;
    }
}
