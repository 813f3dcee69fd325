use std::io::{self, Read, Write};
use std::path::PathBuf;

use anyhow::bail;
use serde_json::json;
use station_codec::{MAGIC, Summary, inspect, printable};
use station_legacy::Format;

use crate::convert::Source;

/// Show an archive's codec, blocks, sizes, stored name and checksum
#[derive(clap::Args)]
#[command(after_help = "Examples:
  station info book.txt.huff
  station info --json book.txt.huff | jq .ratio")]
pub struct Arguments {
    /// The archive; none, or `-`, is stdin
    #[arg(default_value = "-", hide_default_value = true)]
    file: PathBuf,

    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: Arguments) -> anyhow::Result<()> {
    let mut source = Source::open(&arguments.file, true)?;
    source.refuse_terminal()?;
    let mut head = Vec::new();
    (&mut source.stream)
        .take(Format::DETECT_BYTES as u64)
        .read_to_end(&mut head)?;
    if let Some(format) = Format::detect(&head).filter(|_| !head.starts_with(&MAGIC)) {
        bail!(
            "{} is an earlier program's {format} file, with no blocks or checksum\n\
             hint: `station decompress` reads it",
            source.name()
        );
    }
    let summary = inspect(head.chain(&mut source.stream)).map_err(|error| source.blame(error))?;
    let text = if arguments.json {
        as_json(&summary)
    } else {
        as_text(&summary)
    };
    Ok(writeln!(io::stdout(), "{text}")?)
}

fn as_json(summary: &Summary) -> String {
    let by_codec = summary
        .blocks
        .iter()
        .map(|&(codec, count)| (codec.to_string(), count.into()));
    let object = json!({
        "name": summary.name.as_deref().map(String::from_utf8_lossy),
        "codec": summary.codec.name(),
        "archives": summary.archives,
        "blocks": blocks(summary),
        "blocks_by_codec": by_codec.collect::<serde_json::Map<_, _>>(),
        "original_bytes": summary.original_bytes,
        "compressed_bytes": summary.coded_bytes,
        "ratio": ratio(summary),
        "checksum": format!("{:08x}", summary.checksum),
    });
    object.to_string()
}

fn as_text(summary: &Summary) -> String {
    let name = summary.name.as_deref().map(String::from_utf8_lossy);
    let mut blocks = blocks(summary).to_string();
    if !summary.blocks.is_empty() {
        let each = summary
            .blocks
            .iter()
            .map(|(codec, count)| format!("{count} {codec}"));
        blocks += &format!(" ({})", each.collect::<Vec<_>>().join(", "));
    }
    let mut rows = vec![
        (
            "name",
            printable(name.as_deref().unwrap_or("(none)")).into_owned(),
        ),
        ("codec", summary.codec.to_string()),
        ("blocks", blocks),
        ("original", format!("{} bytes", summary.original_bytes)),
        ("compressed", format!("{} bytes", summary.coded_bytes)),
        ("ratio", format!("{:.3}", ratio(summary))),
        ("checksum", format!("{:08x} (CRC-32)", summary.checksum)),
    ];
    if summary.archives > 1 {
        rows.push(("archives", format!("{}, joined", summary.archives)));
    }
    let lines = rows
        .iter()
        .map(|(label, value)| format!("{label:12}{value}"));
    lines.collect::<Vec<_>>().join("\n")
}

fn blocks(summary: &Summary) -> u64 {
    summary.blocks.iter().map(|row| row.1).sum()
}

fn ratio(summary: &Summary) -> f64 {
    summary.original_bytes as f64 / summary.coded_bytes as f64
}
