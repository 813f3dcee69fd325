use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use indicatif::HumanBytes;
use station_codec::{Bits, Tree};
use station_daemon::{Direction, Event, Record, Records, default_home};
use station_workbench::{ciphertext, tree_file};

use crate::link::wording;
use crate::save::Destination;

/// Show what this station has received and delivered
#[derive(clap::Args)]
#[command(
    args_conflicts_with_subcommands = true,
    after_help = "Examples:
  station history
  station history --json | jq -r 'select(.direction == \"in\") | .text'
  station history --save received/"
)]
pub struct Arguments {
    /// Print the text and file events, one JSON object a line
    #[arg(long)]
    json: bool,

    /// Write each tree that a peer chose as ID.tree in DIR, and its ciphertext as ID.code
    #[arg(long, value_name = "DIR", conflicts_with = "json")]
    save: Option<PathBuf>,

    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Remove old records for good. Files in the inbox stay
    #[command(after_help = "Examples:
  station history trim --older-than 30
  station history trim --keep 0")]
    Trim {
        /// Remove the records that are older than this many days
        #[arg(long, value_name = "DAYS", required_unless_present = "keep")]
        older_than: Option<u32>,

        /// Remove all but this many of the newest
        #[arg(long, value_name = "RECORDS")]
        keep: Option<u64>,
    },
}

pub fn run(arguments: Arguments) -> anyhow::Result<()> {
    let mut records = Records::open(&default_home()?)?;
    if let Some(Command::Trim { older_than, keep }) = arguments.command {
        let time =
            older_than.map(|days| jiff::Timestamp::now().as_second() - i64::from(days) * 86_400);
        let removed = records.trim_history(time, keep)?;
        let _ = writeln!(io::stderr(), "records removed: {removed}");
        return Ok(());
    }
    let mut stdout = BufWriter::new(io::stdout().lock());
    let (mut after, mut lines) = (0, 0);
    loop {
        let page = records.history(after)?;
        let Some(last) = page.last() else { break };
        after = last.id;
        for record in &page {
            let line = match (&arguments.save, arguments.json, &record.event) {
                (Some(folder), ..) => save(folder, record)?,
                (_, true, Event::Tree { .. }) => None,
                (_, true, _) => Some(serde_json::to_string(record)?),
                _ => describe(record),
            };
            if let Some(line) = line {
                writeln!(stdout, "{line}")?;
                lines += 1;
            }
        }
    }
    ensure!(
        arguments.save.is_none() || lines > 0,
        "no peer has sent a tree of its own"
    );
    Ok(stdout.flush()?)
}

fn describe(record: &Record) -> Option<String> {
    let (peer, what) = match &record.event {
        Event::Text { peer, text, .. } => (peer, wording::text(text)),
        Event::Tree { peer, symbols, .. } => (peer, format!("[tree of {symbols} symbols]")),
        Event::File {
            peer, path, bytes, ..
        } => (
            peer,
            format!("[file {}, {}]", wording::shown(path), HumanBytes(*bytes)),
        ),
        _ => return None,
    };
    let way = match record.direction {
        Direction::In => "from",
        Direction::Out => "to",
    };
    Some(format!("{}  {way} {peer}: {what}", local_time(record.time)))
}

fn save(folder: &Path, record: &Record) -> anyhow::Result<Option<String>> {
    let (tree, ciphertext) = match &record.event {
        _ if record.direction == Direction::Out => return Ok(None),
        Event::Tree { tree, .. } => (tree, None),
        Event::Text {
            tree: Some(tree),
            ciphertext,
            ..
        } => (tree, Some(ciphertext)),
        _ => return Ok(None),
    };
    let made = std::fs::create_dir_all(folder);
    made.with_context(|| format!("can't make {}", folder.display()))?;
    save_pair(&folder.join(record.id.to_string()), tree, ciphertext).map(Some)
}

/// Writes `stem.tree`, and `stem.code` if there is a ciphertext, over nothing else. Says so.
pub fn save_pair(stem: &Path, tree: &Tree, bits: Option<&Bits>) -> anyhow::Result<String> {
    let file = |suffix: &str, content: String| (stem.with_added_extension(suffix), content);
    let mut files = vec![file("tree", tree_file::write(tree))];
    files.extend(bits.map(|bits| file("code", ciphertext::lines(bits))));
    for (path, content) in &files {
        let differs = std::fs::read(path).is_ok_and(|old| old != content.as_bytes());
        ensure!(
            !differs,
            "{} exists\nhint: choose another name",
            path.display()
        );
    }
    for (path, content) in &files {
        Destination::new(Some(path), &[])?.save(content.as_bytes())?;
    }
    let names: Vec<_> = files.iter().map(|file| wording::shown(&file.0)).collect();
    Ok(format!("saved {}", names.join(" and ")))
}

pub fn local_time(seconds: i64) -> String {
    let time = jiff::Timestamp::from_second(seconds).unwrap_or_default();
    let time = time.to_zoned(jiff::tz::TimeZone::system());
    time.strftime("%Y-%m-%d %H:%M:%S").to_string()
}
