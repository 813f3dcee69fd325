use std::io::{self, Write};
use std::process::Stdio;

use anyhow::anyhow;
use station_web::Server;

use crate::link::options::{self, Inbox};
use crate::link::{Signals, with_station};

/// Start a station, and show it in a browser
#[derive(clap::Args)]
#[command(after_help = "Examples:
  station ui                         open the page
  station ui --no-open --port 8080   only print its URL
  station ui --inbox ~/Downloads     take received files there

The page is served to this machine only. Its URL holds a token: whoever has it commands the station.")]
pub struct Arguments {
    /// The page's port; 0 takes a free one
    #[arg(long, value_name = "N", default_value_t = 0)]
    port: u16,

    /// Print the URL, but start no browser
    #[arg(long)]
    no_open: bool,

    #[command(flatten)]
    inbox: Inbox,
}

pub fn run(arguments: Arguments) -> anyhow::Result<()> {
    let config = options::config(Some(&arguments.inbox))?;
    with_station(Ok(config.clone()), false, async |station, events| {
        let mut signals = Signals::catch();
        let server = Server::bind(arguments.port, &config)?.pairing_code(options::code());
        let url = server.url();
        writeln!(io::stdout(), "{url}")?;
        let _ = writeln!(io::stderr(), "the page is at that URL; Ctrl-C stops it");
        if !arguments.no_open {
            // A browser that was not yet running may not return until it is closed.
            std::thread::spawn(move || open_browser(&url));
        }
        let ended = tokio::select! {
            error = server.run(station.clone(), events) => Err(anyhow!("the page's server: {error}")),
            ended = signals.ending(true) => ended,
        };
        signals.shut_down(station.shutdown()).await;
        ended
    })
}

fn open_browser(url: &str) {
    crate::signal::unblock();
    let opened = open::commands(url).into_iter().any(|mut command| {
        let quiet = command.stdin(Stdio::null()).stdout(Stdio::null());
        // Ctrl-C here must not close the browser.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(quiet, 0);
        let status = quiet.stderr(Stdio::null()).status();
        status.is_ok_and(|status| status.success())
    });
    if !opened {
        let _ = writeln!(
            io::stderr(),
            "no browser could be started: open it yourself"
        );
    }
}
