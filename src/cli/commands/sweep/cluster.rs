//! A sweep under MPI. Rank 0 hands each orbit to whichever rank is free, and alone touches files.

use mpi::environment::Universe;
use mpi::traits::{Communicator, Destination, Source};

use super::{Done, Task};
use crate::cli::failure::{Failure, Result};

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
        if world.rank() == 0 {
            return Ok(Some(Self {
                universe,
                pending: 0,
            }));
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
    fn drop(&mut self) {
        let world = self.universe.world();
        for _ in 0..self.pending {
            world.any_process().receive_vec::<u8>();
        }
        (1..world.size()).for_each(|rank| world.process_at_rank(rank).send(&[0_u8; 0][..]));
    }
}
