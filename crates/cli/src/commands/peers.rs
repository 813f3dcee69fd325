use std::io::{self, Write};

use station_daemon::{Records, default_home};

use super::history::local_time;

/// List the stations that this one has paired with, or forget one
#[derive(clap::Args)]
#[command(after_help = "Examples:
  station peers
  station peers forget laptop")]
pub struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,

    /// Print one JSON object a peer
    #[arg(long)]
    json: bool,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Forget a peer's key: it needs a pairing code to link again
    #[command(after_help = "Examples:
  station peers forget laptop
  station peers forget 192.168.1.20:7447
  station peers forget --address 192.168.1.20   another machine has it now")]
    Forget {
        /// Its name, an address that it was dialled at, or the start of its key
        peer: String,

        /// Forget only who answers at this address, and keep the pairing
        #[arg(long)]
        address: bool,
    },
}

pub fn run(arguments: Arguments) -> anyhow::Result<()> {
    let mut records = Records::open(&default_home()?)?;
    if let Some(Command::Forget { peer, address }) = &arguments.command {
        if *address {
            let address = peer.parse()?;
            records.forget_address(&address)?;
            let _ = writeln!(io::stderr(), "forgot who answers at {address}");
            return Ok(());
        }
        let peer = records.forget(peer)?;
        let _ = writeln!(io::stderr(), "forgot {} ({:.16})", peer.name, peer.key);
        return Ok(());
    }
    let peers = records.peers()?;
    if peers.is_empty() && !arguments.json {
        let _ = writeln!(io::stderr(), "this station has not paired with any other");
    }
    let width = peers.iter().map(|peer| peer.name.len()).max().unwrap_or(0);
    for peer in peers {
        let (name, key, paired) = (&peer.name, &peer.key, local_time(peer.paired));
        let line = match arguments.json {
            true => serde_json::to_string(&peer)?,
            false => format!(
                "{name:width$}  {key:.16}  {paired}  {}",
                peer.addresses.join(" ")
            ),
        };
        writeln!(io::stdout(), "{}", line.trim_end())?;
    }
    Ok(())
}
