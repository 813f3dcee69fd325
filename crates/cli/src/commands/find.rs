use std::io::{self, Write};
use std::time::Duration;

use crate::link::{nearby, options};

/// List the stations that listen on this network
#[derive(clap::Args)]
#[command(after_help = "Examples:
  station find
  station find --json --wait 5

Names and keys are as announced: they are checked when a station is called.")]
pub struct Arguments {
    /// Print one JSON object a station
    #[arg(long)]
    json: bool,

    /// How long to look
    #[arg(long, value_name = "SECONDS", default_value = "2", value_parser = options::seconds)]
    wait: Duration,
}

pub fn run(arguments: Arguments) -> anyhow::Result<()> {
    let found = nearby::look(arguments.wait, |station| {
        let line = match arguments.json {
            true => serde_json::to_string(station)?,
            false => nearby::line(station),
        };
        Ok(writeln!(io::stdout(), "{line}")?)
    })?;
    if found.is_empty() {
        let _ = writeln!(io::stderr(), "{}", nearby::NOBODY);
    }
    Ok(())
}
