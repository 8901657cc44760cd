//! Who does a sweep's rows: the threads of this process, or the ranks that a launcher started.

use rayon::prelude::*;

#[cfg(feature = "mpi")]
use super::cluster;
use super::{Arguments, Done, Task, lead};
use crate::cli::failure::{Failure, Result};
use crate::cli::output::report::Report;

/// Whether a launcher started this process as one of several.
pub fn is_on_cluster() -> bool {
    let sizes = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"];
    sizes
        .iter()
        .any(|name| std::env::var(name).is_ok_and(|size| size != "1"))
}

pub(super) fn launch(arguments: &Arguments, work: impl Fn(Task) -> Done + Sync) -> Result<Report> {
    if is_on_cluster() {
        #[cfg(not(feature = "mpi"))]
        return Err(Failure::Input(
            "this build has no MPI; build it with `--features mpi`".into(),
        ));
        #[cfg(feature = "mpi")]
        match cluster::Cluster::join(work)? {
            None => return Ok(Report::default()),
            Some(mut cluster) if cluster.has_workers() => {
                return lead(arguments, |tasks, keep| cluster.share(tasks, keep));
            }
            Some(_) => {
                return Err(Failure::Input(
                    "the launcher does not match the MPI library of this build".into(),
                ));
            }
        }
    }
    lead(arguments, |tasks, keep| {
        tasks
            .into_iter()
            .par_bridge()
            .try_for_each(|task| keep(work(task)))
    })
}
