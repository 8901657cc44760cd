#[derive(clap::Args)]
pub struct Arguments {}
pub fn execute(_: &Arguments) -> crate::cli::failure::Result<crate::cli::output::report::Report> { todo!() }
