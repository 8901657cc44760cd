//! What is kept of an evolution as it goes, and the files that are made of it.

use discotex_runtime::{Complex64, Evolution, Problem, Side};
use serde::{Deserialize, Serialize};

use super::observer::Observer;
use crate::failure::Result;
use crate::output::folder::Folder;
use crate::output::plot::{Axis, Plot, Style};
use crate::output::table::{Cell, Table, short};

pub const FILES: [&str; 7] = [
    "series.csv",
    "nodes.npy",
    "times.npy",
    "field.npy",
    "field",
    "series",
    "phase",
];

/// It is a checkpoint's one entry, so its fields are part of that format.
#[derive(Default, Serialize, Deserialize)]
pub struct History {
    pub steps: u64,
    pub field: Vec<[Complex64; 2]>,
    /// The time, and Ψ and Π for each sample of each observer.
    series: Vec<(f64, Vec<[Complex64; 2]>)>,
    /// The time, and Ψ and Π at each node.
    snapshots: Vec<(f64, Vec<[Complex64; 2]>)>,
}

/// What to keep.
pub struct Plan<'a> {
    pub observers: &'a [Observer],
    pub samples: u64,
    pub snapshots: u64,
}

/// The step of one of `count` events that are spread over an evolution and end with it.
fn due(index: usize, count: u64, steps: u64) -> Option<u64> {
    let gaps = (count - 1).min(steps);
    (index as u64 <= gaps).then(|| (index as u64 * steps).checked_div(gaps).unwrap_or(steps))
}

impl History {
    /// Keeps what is due now, and gives the next step at which anything is.
    pub fn observe(&mut self, evolution: &Evolution, plan: &Plan<'_>) -> Result<Option<u64>> {
        let (now, steps) = (Some(evolution.steps_taken()), evolution.factors().steps);
        if due(self.series.len(), plan.samples, steps) == now {
            let mut row = Vec::new();
            for observer in plan.observers {
                row.extend(
                    observer
                        .samples(evolution)?
                        .iter()
                        .map(|sample| [sample.psi, sample.pi]),
                );
            }
            self.series.push((evolution.time(), row));
        }
        if due(self.snapshots.len(), plan.snapshots, steps) == now {
            self.snapshots.push((evolution.time(), evolution.field()));
        }
        let next = [
            due(self.series.len(), plan.samples, steps),
            due(self.snapshots.len(), plan.snapshots, steps),
        ];
        Ok(next.into_iter().flatten().min())
    }

    pub fn write(
        &self,
        folder: &Folder,
        problem: &Problem,
        evolution: &Evolution,
        observers: &[Observer],
        conventions: &str,
    ) -> Result<()> {
        let (name, [time, space]) = (problem.name(), problem.outline().coordinates);
        let labels: Vec<_> = observers
            .iter()
            .flat_map(|observer| observer.labels(space))
            .collect();
        let columns = labels.iter().flat_map(|label| {
            ["psi_re", "psi_im", "pi_re", "pi_im"].map(|part| format!("{part}@{label}"))
        });
        let mut table = Table::new([time.to_owned()].into_iter().chain(columns));
        for (time, row) in &self.series {
            let values = row.as_flattened().iter().flat_map(|z| [z.re, z.im]);
            table.push([*time].into_iter().chain(values).map(Cell::from));
        }
        folder.table("series.csv", &table, conventions)?;

        let (nodes, count) = (evolution.nodes(), self.snapshots.len());
        let times: Vec<_> = self.snapshots.iter().map(|(time, _)| *time).collect();
        let values: Vec<_> = self
            .snapshots
            .iter()
            .flat_map(|(_, field)| field.as_flattened())
            .copied()
            .collect();
        folder.array("nodes.npy", &[nodes.len()], nodes)?;
        folder.array("times.npy", &[count], &times)?;
        folder.array("field.npy", &[count, nodes.len(), 2], &values)?;

        let linear = |label: &str| Axis::Linear(label.into());
        let mut series = Plot::new(
            format!("{name}: the field at the observers"),
            linear(time),
            linear("Re Ψ"),
        );
        let mut phase = Plot::new(
            format!("{name}: phase portrait"),
            linear("Re Ψ"),
            linear(&format!("Re Π = Re ∂Ψ/∂{time}")),
        );
        for (index, label) in labels.iter().enumerate().take(4) {
            let rows = self
                .series
                .iter()
                .step_by(self.series.len().div_ceil(20_000));
            series.add(
                label,
                Style::Line,
                rows.clone().map(|(time, row)| (*time, row[index][0].re)),
            );
            phase.add(
                label,
                Style::Line,
                rows.map(|(_, row)| (row[index][0].re, row[index][1].re)),
            );
        }
        folder.plot("series", &series)?;
        folder.plot("phase", &phase)?;
        let title = format!("{name} at {time} = {}", short(evolution.time()));
        folder.plot(
            "field",
            &last_slice(Plot::new(title, linear(space), linear("Ψ")), evolution)?,
        )
    }
}

/// Draws each side up to its own limit at the particle, so that the jump shows as a gap.
fn last_slice(mut plot: Plot, evolution: &Evolution) -> Result<Plot> {
    let (low, high) = (
        evolution.nodes()[0],
        evolution.nodes()[evolution.nodes().len() - 1],
    );
    let points =
        (0..=300).map(|i| evolution.sample((low + (high - low) * f64::from(i) / 300.0).min(high)));
    let points: Vec<_> = points.collect::<discotex_runtime::Result<_>>()?;
    let particle = evolution.particle_position().unwrap_or(f64::INFINITY);
    let (below, above) =
        points.split_at(points.partition_point(|sample| sample.position <= particle));
    let limits = [Side::Below, Side::Above].map(|side| evolution.limit(side));
    let sides = [
        [below, limits[0].as_slice()].concat(),
        [limits[1].as_slice(), above].concat(),
    ];
    for side in &sides {
        plot.add(
            "Re Ψ",
            Style::Line,
            side.iter().map(|sample| (sample.position, sample.psi.re)),
        );
        plot.add(
            "Im Ψ",
            Style::Line,
            side.iter().map(|sample| (sample.position, sample.psi.im)),
        );
    }
    for limit in limits.iter().flatten() {
        plot.add(
            "limits at the particle",
            Style::Dots,
            [limit.psi.re, limit.psi.im].map(|part| (particle, part)),
        );
    }
    Ok(plot)
}
