//! The command line of station. This crate is the program's inside and has no other API.

mod commands;
mod failure;
mod input;
mod save;

use std::process::ExitCode;

use clap::Parser;

/// Exchange Huffman trees, coded text and files between machines, and compress files
#[derive(Parser)]
#[command(name = "station", version)]
struct Arguments {
    #[command(subcommand)]
    command: commands::Command,

    /// Log to stderr; repeat for more detail (RUST_LOG overrides this)
    #[arg(short, long, action = clap::ArgAction::Count, global = true)]
    verbose: u8,
}

/// Runs the program with this process's arguments.
pub fn main() -> ExitCode {
    let arguments = Arguments::parse();
    start_logging(arguments.verbose);
    match arguments.command.run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => failure::exit_code(&error),
    }
}

fn start_logging(verbosity: u8) {
    let level = match verbosity {
        0 => "off",
        1 => "info",
        2 => "debug",
        _ => "trace",
    };
    let filter = tracing_subscriber::EnvFilter::try_from_default_env();
    tracing_subscriber::fmt()
        .with_env_filter(filter.unwrap_or_else(|_| level.into()))
        .with_writer(std::io::stderr)
        .init();
}
