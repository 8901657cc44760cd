//! The kernels of `problems/` and of `expressions.rs`. None of them may cause a warning.

#![deny(warnings)]

include!(concat!(env!("OUT_DIR"), "/problems.rs"));

#[cfg(test)]
mod evolution;
#[cfg(test)]
mod generator;
#[cfg(test)]
mod hard_cases;
#[cfg(test)]
mod jump_errors;
#[cfg(test)]
mod spectra;
#[cfg(test)]
mod study;
#[cfg(test)]
mod systems;

#[cfg(test)]
fn problem(name: &str) -> discotex_runtime::Problem {
    problems()
        .into_iter()
        .find(|problem| problem.name() == name)
        .unwrap()
}
