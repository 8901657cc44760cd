//! A sweep under MPI. Rank 0 hands each orbit to whichever rank is free, and alone touches files.

use mpi::environment::Universe;
use mpi::traits::{Communicator, Destination, Source};

use super::{Done, Task};
use crate::failure::{Failure, Result};

/// The status that Rust gives a process that panics.
const PANICKED: i32 = 101;

pub struct Cluster {
    universe: Universe,
    /// The tasks that have been handed out and not answered.
    pending: usize,
}

fn encoded(message: &impl serde::Serialize) -> Vec<u8> {
    serde_json::to_vec(message).expect("a message holds only numbers and text")
}

impl Cluster {
    /// On rank 0, gives the cluster. On any other, works until there is no more to do.
    pub fn join(work: impl Fn(Task) -> Done) -> Result<Option<Self>> {
        let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled)
            .ok_or(Failure::Computation("MPI could not be started".into()))?;
        let world = universe.world();
        let cluster = Self {
            universe,
            pending: 0,
        };
        if world.rank() == 0 {
            return Ok(Some(cluster));
        }
        let leader = world.process_at_rank(0);
        while let Ok(task) = serde_json::from_slice(&leader.receive_vec::<u8>().0) {
            leader.send(&encoded(&work(task))[..]);
        }
        Ok(None)
    }

    pub fn has_workers(&self) -> bool {
        self.universe.world().size() > 1
    }

    pub fn share(&mut self, tasks: Vec<Task>, keep: impl Fn(Done) -> Result<()>) -> Result<()> {
        let (world, mut tasks) = (self.universe.world(), tasks.into_iter());
        let mut free: Vec<_> = (1..world.size()).collect();
        loop {
            for (rank, task) in free.drain(..).zip(&mut tasks) {
                world.process_at_rank(rank).send(&encoded(&task)[..]);
                self.pending += 1;
            }
            if self.pending == 0 {
                return Ok(());
            }
            let (bytes, status) = world.any_process().receive_vec::<u8>();
            self.pending -= 1;
            free.push(status.source_rank());
            let garbled = |error| {
                Failure::Computation(format!(
                    "rank {} runs another version: {error}",
                    status.source_rank()
                ))
            };
            keep(serde_json::from_slice(&bytes).map_err(garbled)?)?;
        }
    }
}

impl Drop for Cluster {
    /// However rank 0 ends, the others are told to stop, by an empty message.
    ///
    /// A panic on any rank ends the job, as `MPI_Finalize` would wait for ranks that wait for it.
    fn drop(&mut self) {
        let world = self.universe.world();
        if std::thread::panicking() {
            world.abort(PANICKED);
        }
        if world.rank() != 0 {
            return;
        }
        for _ in 0..self.pending {
            world.any_process().receive_vec::<u8>();
        }
        (1..world.size()).for_each(|rank| world.process_at_rank(rank).send(&[0_u8; 0][..]));
    }
}

#[cfg(test)]
mod tests {
    use clap::Parser;

    use super::super::launcher::{Role, launch};
    use super::*;
    use crate::{Cli, Command};

    /// This test starts itself under `mpirun`, where it is a sweep that panics at its third row.
    #[test]
    fn a_panic_on_one_rank_ends_the_job_and_keeps_the_checkpoint() {
        if Role::of_this_process() != Role::Alone {
            let cli = Cli::parse_from("discotex sweep orbits.csv --out cut".split(' '));
            let Command::Sweep(arguments) = cli.command else {
                unreachable!()
            };
            let work = |Task { row, .. }| {
                assert!(row < 3, "a fault in the solver");
                let outcome = Err(Failure::Computation("not solved".into()));
                Done { row, outcome }
            };
            let subject = &discotex_observables::Field::Gravity.into();
            launch(
                Role::of_this_process(),
                &super::super::Job {
                    arguments: &arguments,
                    subject,
                    kernels: Default::default(),
                },
                work,
            )
            .unwrap();
            return;
        }
        let desk = tempfile::tempdir().unwrap();
        std::fs::write(
            desk.path().join("orbits.csv"),
            "p,e\n9,0\n10,0\n11,0\n12,0\n",
        )
        .unwrap();
        let output = std::process::Command::new("mpirun")
            .args("-n 2 --timeout 120 --allow-run-as-root --oversubscribe".split(' '))
            .args("--mca btl self,tcp --mca btl_tcp_if_include lo".split(' '))
            .arg(std::env::current_exe().unwrap())
            .args(["--nocapture", "a_panic_on_one_rank"])
            .current_dir(&desk)
            .output()
            .unwrap();
        assert_eq!(output.status.code(), Some(PANICKED), "{output:?}");
        let checkpoint = std::fs::read_to_string(desk.path().join("cut/checkpoint.jsonl"));
        assert_eq!(checkpoint.unwrap().matches("not solved").count(), 2);
    }
}
