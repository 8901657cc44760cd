//! End-to-end checks of the library and the command. They are one program, which links once.

mod amplitudes;
mod back_reaction;
mod building;
mod bursts;
#[cfg(feature = "mpi")]
mod cluster;
mod command;
mod fields;
mod files;
mod fluxes;
mod geodesics;
mod inclined;
mod inclined_run;
mod interface;
mod kerr;
mod layers;
mod long_runs;
mod memory;
mod mode_sums;
mod orbit_lists;
mod osculating_force;
mod own_holes;
mod problem_files;
mod quasinormal;
mod schemes;
mod self_consistent;
mod self_force;
mod tables;
mod tolerance;
mod waveform;
mod worldlines;
