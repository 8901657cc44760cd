//! Who does a sweep's rows: the threads of this process, or the ranks that a launcher started.

use std::io::IsTerminal;

use rayon::prelude::*;

#[cfg(feature = "mpi")]
use super::cluster;
use super::{Done, Job, Task, lead};
use crate::failure::{Failure, Result};
use crate::output::report::Report;

/// What this process is to whatever started it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    /// The only one, or a command of the first task of a Slurm step, such as its shell.
    Alone,
    /// One of the several ranks of an MPI job.
    Rank(u32),
    /// A command of a later task of a Slurm step, with no MPI to reach the first by.
    SpareTask(u32),
}

impl Role {
    pub fn of_this_process() -> Self {
        let variable = |name: &str| std::env::var(name).ok()?.trim().parse().ok();
        Self::from_environment(variable, std::process::id(), std::io::stdin().is_terminal())
    }

    /// Children inherit a launcher's variables, so the innermost launcher is asked first.
    fn from_environment(variable: impl Fn(&str) -> Option<u32>, id: u32, typed: bool) -> Self {
        let in_job = |size: &str, rank: &str| match variable(size)? {
            0 | 1 => Some(Self::Alone),
            _ => Some(Self::Rank(variable(rank).unwrap_or(0))),
        };
        let is_task = variable("SLURM_TASK_PID") == Some(id);
        let in_shell = || (typed && !is_task).then_some(Self::Alone);
        let in_step = || match in_job("SLURM_STEP_NUM_TASKS", "SLURM_PROCID")? {
            role if is_task || variable("PMIX_RANK").is_some() => Some(role),
            Self::Rank(task @ 1..) => Some(Self::SpareTask(task)),
            _ => None,
        };
        in_job("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK")
            .or_else(in_shell)
            .or_else(|| in_job("PMI_SIZE", "PMI_RANK"))
            .or_else(in_step)
            .unwrap_or(Self::Alone)
    }

    /// Whether this is the one process of its job that prints a sweep's report.
    pub fn reports(self) -> bool {
        matches!(self, Self::Alone | Self::Rank(0))
    }
}

pub(super) fn launch(
    role: Role,
    job: &Job<'_>,
    work: impl Fn(Task) -> Done + Sync,
) -> Result<Report> {
    match role {
        Role::Alone => lead(job, |tasks, keep| {
            tasks
                .into_iter()
                .par_bridge()
                .try_for_each(|task| keep(work(task)))
        }),
        Role::SpareTask(task) => Err(Failure::Input(format!(
            "this is task {task} of a Slurm step without MPI, so only task 0 sweeps; \
             if each task has its own --out, unset SLURM_STEP_NUM_TASKS"
        ))),
        #[cfg(not(feature = "mpi"))]
        Role::Rank(_) => Err(Failure::Input(
            "this build has no MPI; start one process, or build it with `--features mpi`".into(),
        )),
        #[cfg(feature = "mpi")]
        Role::Rank(_) => match cluster::Cluster::join(work)? {
            None => Ok(Report::default()),
            Some(mut cluster) if cluster.has_workers() => {
                lead(job, |tasks, keep| cluster.share(tasks, keep))
            }
            Some(_) => Err(Failure::Input(
                "the launcher does not match the MPI library of this build".into(),
            )),
        },
    }
}

#[cfg(test)]
mod tests {
    use super::Role::{self, Alone, Rank, SpareTask};

    #[test]
    fn a_rank_is_told_from_a_command_in_a_slurm_step() {
        let (id, typed, piped) = (77, true, false);
        for (variables, input, role) in [
            ("SLURM_PROCID=0 SLURM_TASK_PID=5", piped, Alone),
            ("SLURM_PROCID=0 PMIX_RANK=0", typed, Alone),
            ("SLURM_PROCID=0 PMI_SIZE=4", typed, Alone),
            ("SLURM_PROCID=2 SLURM_TASK_PID=5", piped, SpareTask(2)),
            ("SLURM_PROCID=0 SLURM_TASK_PID=77", typed, Rank(0)),
            ("SLURM_PROCID=2 SLURM_TASK_PID=77", piped, Rank(2)),
            ("SLURM_PROCID=2 PMIX_RANK=2", piped, Rank(2)),
            ("SLURM_PROCID=0 PMI_SIZE=8 PMI_RANK=5", piped, Rank(5)),
            ("OMPI_COMM_WORLD_SIZE=1 PMIX_RANK=0", piped, Alone),
            ("OMPI_COMM_WORLD_SIZE=2", typed, Rank(0)),
        ] {
            let all = format!("SLURM_STEP_NUM_TASKS=4 {variables}");
            let variable = |name: &str| {
                let mut pairs = all.split(' ').filter_map(|pair| pair.split_once('='));
                pairs.find(|pair| pair.0 == name)?.1.parse().ok()
            };
            assert_eq!(Role::from_environment(variable, id, input), role, "{all}");
        }
    }
}
