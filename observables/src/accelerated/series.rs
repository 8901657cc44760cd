//! Some smooth quantities at increasing times, and their values in between.

use discotex_solvers::engine::Gauss;
use serde::{Deserialize, Serialize};

/// The number of neighbouring rows that a value is interpolated from.
const STENCIL: usize = 10;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct TimeSeries {
    pub times: Vec<f64>,
    /// One row for each time.
    values: Vec<f64>,
}

impl TimeSeries {
    /// Adds a row, unless its time is already covered.
    pub fn push(&mut self, time: f64, row: impl IntoIterator<Item = f64>) {
        if self.times.last().is_none_or(|last| *last < time) {
            self.times.push(time);
            self.values.extend(row);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.times.is_empty()
    }

    /// The first and the last time. It must not be empty.
    pub fn span(&self) -> [f64; 2] {
        [self.times[0], self.times[self.times.len() - 1]]
    }

    pub fn row(&self, index: usize) -> &[f64] {
        let width = self.values.len() / self.times.len();
        &self.values[index * width..][..width]
    }

    /// The index of the first row at or after a time, or of the last row.
    pub fn index(&self, time: f64) -> usize {
        self.times
            .partition_point(|own| *own < time)
            .min(self.times.len() - 1)
    }

    /// The rows around a time, each with its weight in Lagrange's interpolation. A time outside is moved to an end.
    fn weights(&self, time: f64) -> impl Iterator<Item = (usize, f64)> {
        let [first, last] = self.span();
        let time = time.clamp(first, last);
        let count = STENCIL.min(self.times.len());
        let start = self
            .index(time)
            .saturating_sub(count / 2)
            .min(self.times.len() - count);
        let nodes = &self.times[start..start + count];
        (start..).zip(nodes).map(move |(index, own)| {
            let others = nodes.iter().filter(|other| *other != own);
            (
                index,
                others.map(|other| (time - other) / (own - other)).product(),
            )
        })
    }

    pub fn value(&self, column: usize, time: f64) -> f64 {
        self.weights(time)
            .map(|(index, weight)| weight * self.row(index)[column])
            .sum()
    }

    pub fn at(&self, time: f64) -> Vec<f64> {
        let mut sums = vec![0.0; self.row(0).len()];
        for (index, weight) in self.weights(time) {
            sums.iter_mut()
                .zip(self.row(index))
                .for_each(|(sum, value)| *sum += weight * value);
        }
        sums
    }

    /// The integral of one column between two times.
    pub fn integral(&self, column: usize, [from, to]: [f64; 2]) -> f64 {
        let rule = Gauss::<5>::default();
        let intervals = self
            .times
            .windows(2)
            .map(|ends| [ends[0].max(from), ends[1].min(to)]);
        let points = intervals
            .filter(|ends| ends[0] < ends[1])
            .flat_map(|ends| rule.on(ends));
        points
            .map(|[time, weight]| weight * self.value(column, time))
            .sum()
    }

    /// Replaces each entry by the largest of its column within so many rows before and after.
    pub fn widen(&mut self, rows: usize) {
        let count = self.times.len();
        let width = self.values.len() / count.max(1);
        let largest = |index: usize| {
            let (row, column) = (index / width, index % width);
            let near = row.saturating_sub(rows)..(row + rows + 1).min(count);
            near.map(|row| self.values[row * width + column])
                .fold(0.0, f64::max)
        };
        self.values = (0..self.values.len()).map(largest).collect();
    }
}
