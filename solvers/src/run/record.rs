//! The output of a run: when and where the field is recorded, and the errors of what was recorded.

use serde::{Deserialize, Serialize};

use discotex_core::problem::kernel::Side;
use discotex_core::space::interpolate::{Basis, Sample};
use discotex_core::space::slice::{Pair, ParticleJumps, Slice};
use discotex_core::time::clock::Clock;

/// The tolerance at an observer is relative to the field there, but to no less than this fraction of the largest field.
const WEAKEST_FIELD: f64 = 1e-2;
/// Nor is an observer asked for an error below this fraction of the largest field, where rounding begins.
const ROUNDING_FLOOR: f64 = 1e-11;

/// Where the field is read.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Observer {
    /// At this σ.
    At(f64),
    /// On both sides of the particle.
    Particle,
}

/// Estimates of the absolute errors of a [`Sample`]'s values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct SampleError {
    pub psi: f64,
    pub pi: f64,
    pub slope: f64,
    pub curvature: f64,
}

impl SampleError {
    pub(super) fn between(a: &Sample, b: &Sample) -> Self {
        Self {
            psi: (a.psi - b.psi).norm(),
            pi: (a.pi - b.pi).norm(),
            slope: (a.slope - b.slope).norm(),
            curvature: (a.curvature - b.curvature).norm(),
        }
    }

    /// Combines two, value by value.
    #[doc(hidden)]
    pub fn with(self, other: Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        Self {
            psi: combine(self.psi, other.psi),
            pi: combine(self.pi, other.pi),
            slope: combine(self.slope, other.slope),
            curvature: combine(self.curvature, other.curvature),
        }
    }
}

/// One row of the time series: Ψ and Π at each observation point, with their errors if those are known.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Row {
    pub time: f64,
    pub values: Vec<Pair>,
    pub errors: Vec<[f64; 2]>,
}

/// A snapshot: the same at each node.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct Snapshot {
    pub time: f64,
    pub values: Vec<Pair>,
    pub errors: Vec<[f64; 2]>,
    pub cut: Option<ParticleJumps>,
}

impl Snapshot {
    pub(super) fn read<T>(&self, basis: &Basis, read: impl FnOnce(Slice<'_>) -> T) -> T {
        read(Slice {
            basis,
            field: &|node| self.values[node],
            cut: self.cut.as_ref(),
        })
    }

    /// The largest error of Ψ, if it is known.
    pub(super) fn error(&self) -> Option<f64> {
        self.errors.iter().map(|[psi, _]| *psi).reduce(f64::max)
    }
}

/// An observation point. At the particle it has a side.
#[derive(Clone, Copy)]
pub struct Probe {
    pub position: f64,
    pub side: Option<Side>,
}

/// When and where the field is recorded.
#[derive(Clone)]
pub struct OutputPlan {
    pub clock: Clock,
    /// The boundaries of the domain.
    pub space: [f64; 2],
    pub observers: Vec<Observer>,
    pub samples: u64,
    pub snapshots: u64,
}

impl OutputPlan {
    /// The tick of one of `count` outputs that are spread evenly over the run and end with it.
    fn due(&self, index: usize, count: u64) -> Option<u64> {
        let steps = self.clock.steps;
        let gaps = count.checked_sub(1)?.min(steps);
        let tick = (u128::from(steps) * index as u128).checked_div(gaps.into());
        (index as u64 <= gaps).then_some(tick.map_or(steps, |tick| tick as u64))
    }

    /// The ticks of the next row and of the next snapshot.
    fn next(&self, record: &Record) -> [Option<u64>; 2] {
        [
            self.due(record.series.len(), self.samples),
            self.due(record.snapshots.len(), self.snapshots),
        ]
    }

    /// Whether a row, and whether a snapshot, is due at this tick.
    pub fn due_at(&self, tick: f64, record: &Record) -> [bool; 2] {
        let is_now = |due: Option<u64>| due.is_some_and(|due| due as f64 == tick);
        self.next(record).map(is_now)
    }

    /// The next tick at which a step must end.
    pub fn next_stop(&self, record: &Record) -> u64 {
        let ticks = self.next(record).into_iter().flatten();
        ticks.fold(self.clock.steps, u64::min)
    }

    /// The observation points in order; the particle has one on each side. After it leaves the domain they stay
    /// at that boundary.
    pub fn places(&self, cut: Option<&ParticleJumps>) -> Vec<Probe> {
        let mut places = Vec::new();
        for observer in &self.observers {
            match *observer {
                Observer::At(position) => places.push(Probe {
                    position,
                    side: None,
                }),
                Observer::Particle => places.extend(cut.iter().flat_map(|cut| {
                    [Side::Below, Side::Above].map(|side| Probe {
                        position: cut.position.clamp(self.space[0], self.space[1]),
                        side: Some(side),
                    })
                })),
            }
        }
        places
    }

    /// The field at those points.
    pub fn values(&self, slice: Slice<'_>) -> Vec<Pair> {
        let places = self.places(slice.cut).into_iter();
        places
            .map(|place| slice.values(place.position, place.side))
            .collect()
    }

    pub fn samples(&self, slice: Slice<'_>) -> Vec<Sample> {
        let places = self.places(slice.cut).into_iter();
        places
            .map(|place| slice.sample(place.position, place.side))
            .collect()
    }
}

/// The time series and the snapshots so far.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Record {
    pub series: Vec<Row>,
    pub snapshots: Vec<Snapshot>,
}

/// The largest |Ψ| that a run has seen: anywhere, and near each observation point.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Sizes {
    pub field: f64,
    pub places: Vec<f64>,
}

/// The largest difference between two solutions on one mesh, at any time.
#[derive(Default)]
pub struct Deviation {
    /// At each observation point.
    pub places: Vec<SampleError>,
    /// Of Ψ and Π at each node.
    pub nodes: Vec<[f64; 2]>,
}

/// A whole solution.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Outcome {
    pub basis: Basis,
    pub record: Record,
    pub last: Snapshot,
    /// The errors at each observation point at the final time, if they are known.
    pub errors: Vec<SampleError>,
    pub sizes: Sizes,
}

impl Outcome {
    /// The largest relative error of Ψ in any output, to be compared with the tolerance.
    pub fn relative_error(&self, tolerance: f64) -> f64 {
        let Sizes { field, places } = &self.sizes;
        let least = field * WEAKEST_FIELD.max(ROUNDING_FLOOR / tolerance).min(1.0);
        let relative = |error: f64, size: f64| {
            if error > 0.0 {
                error / size.max(least)
            } else {
                0.0
            }
        };
        let Record { series, snapshots } = &self.record;
        let rows = series.iter().flat_map(|row| row.errors.iter().zip(places));
        let series = rows.map(|([psi, _], size)| relative(*psi, *size));
        let last = self.errors.iter().zip(places);
        let last = last.map(|(error, size)| relative(error.psi, *size));
        let frames = snapshots
            .iter()
            .chain([&self.last])
            .filter_map(Snapshot::error);
        let all = series
            .chain(last)
            .chain(frames.map(|error| relative(error, *field)));
        all.fold(0.0, f64::max).min(f64::MAX)
    }

    /// Sets the errors to the difference from a reference solution with the same outputs, plus the reference's
    /// own errors.
    pub fn compare(&mut self, reference: &Self, plan: &OutputPlan) {
        let distance = |a: &Pair, b: &Pair, error: [f64; 2]| {
            [0, 1].map(|part| (a[part] - b[part]).norm() + error[part])
        };
        for (row, other) in self.record.series.iter_mut().zip(&reference.record.series) {
            let each = row.values.iter().zip(&other.values).zip(&other.errors);
            row.errors = each.map(|((a, b), error)| distance(a, b, *error)).collect();
        }
        let frames = self.record.snapshots.iter_mut().chain([&mut self.last]);
        for (frame, other) in frames.zip(reference.record.snapshots.iter().chain([&reference.last]))
        {
            let values = other.read(&reference.basis, |slice| slice.on(&self.basis.nodes));
            // A node inside an element has that element's error.
            let error = |&sigma: &f64| other.errors[reference.basis.stencil(sigma).start + 1];
            let errors = self.basis.nodes.iter().map(error);
            let each = frame.values.iter().zip(&values).zip(errors);
            frame.errors = each.map(|((a, b), error)| distance(a, b, error)).collect();
        }
        let [own, others] = [&*self, reference].map(|outcome| outcome.samples(plan));
        let each = own.iter().zip(&others).zip(&reference.errors);
        self.errors = each
            .map(|((a, b), error)| SampleError::between(a, b).with(*error, |a, b| a + b))
            .collect();
        self.sizes = reference.sizes.clone();
    }

    /// Adds a deviation to the errors at all times, and returns the relative error of the deviation alone.
    pub fn add_deviation(&mut self, deviation: &Deviation, tolerance: f64) -> f64 {
        let mut alone = self.clone();
        alone.widen_errors(0.0);
        for outcome in [&mut alone, self] {
            for row in &mut outcome.record.series {
                for ([psi, pi], more) in row.errors.iter_mut().zip(&deviation.places) {
                    *psi += more.psi;
                    *pi += more.pi;
                }
            }
            for frame in (outcome.record.snapshots.iter_mut()).chain([&mut outcome.last]) {
                for (error, more) in frame.errors.iter_mut().zip(&deviation.nodes) {
                    *error = [0, 1].map(|part| error[part] + more[part]);
                }
            }
            for (error, more) in outcome.errors.iter_mut().zip(&deviation.places) {
                *error = error.with(*more, |a, b| a + b);
            }
        }
        alone.relative_error(tolerance)
    }

    /// The errors of Ψ and Π in each row and at each node.
    fn pairs(&mut self) -> impl Iterator<Item = &mut [f64; 2]> {
        let rows = self.record.series.iter_mut().map(|row| &mut row.errors);
        let frames = self.record.snapshots.iter_mut().chain([&mut self.last]);
        rows.chain(frames.map(|frame| &mut frame.errors)).flatten()
    }

    /// Multiplies every error by a factor.
    pub fn widen_errors(&mut self, factor: f64) {
        let wider = |error: f64| (error * factor).min(f64::MAX);
        for error in self.pairs() {
            *error = error.map(wider);
        }
        for error in &mut self.errors {
            *error = error.with(*error, |error, _| wider(error));
        }
    }

    /// The field at each observation point at the final time.
    pub fn samples(&self, plan: &OutputPlan) -> Vec<Sample> {
        self.last.read(&self.basis, |slice| plan.samples(slice))
    }
}
