use std::io::{self, Write};
use std::path::PathBuf;

use station_workbench::compare::{self, Codecs, Methods};

use super::tree::{TableOptions, read_weights};
use crate::convert::Source;
use crate::input;

/// Compare the codecs on a file, or the coding methods on a table of weights
#[derive(clap::Args)]
#[command(after_help = "Examples:
  station compare book.txt               every codec's size and speed, from real round trips
  printf 'a 0.95\\nb 0.05\\n' | station compare --weights - --block 3")]
pub struct Arguments {
    /// The file to code; none, or `-`, is stdin
    #[arg(default_value = "-", hide_default_value = true)]
    file: PathBuf,

    /// A table of symbols and weights, or a tree file
    #[arg(long, value_name = "FILE", conflicts_with = "file")]
    weights: Option<PathBuf>,

    /// The symbols in a group, for Huffman over groups; with a FILE, adds the methods for its bytes
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    block: Option<u32>,

    /// Print one JSON object
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    table: TableOptions,
}

#[derive(serde::Serialize)]
struct FileReport {
    #[serde(flatten)]
    codecs: Codecs,
    #[serde(skip_serializing_if = "Option::is_none")]
    weights: Option<Methods>,
}

pub fn run(arguments: Arguments) -> anyhow::Result<()> {
    let path = arguments.weights.as_ref().unwrap_or(&arguments.file);
    let methods = |table: &_| {
        compare::methods(table, arguments.block).map_err(|error| input::placed(path, &error))
    };
    let mut out = io::stdout().lock();
    if arguments.weights.is_some() {
        let found = methods(&read_weights(path, &arguments.table.resolve(), false)?)?;
        return Ok(match arguments.json {
            true => writeln!(out, "{}", serde_json::to_string(&found)?),
            false => write_methods(&mut out, &found),
        }?);
    }
    let mut source = Source::open(path, true)?;
    if source.stream.is_terminal() {
        input::note(path, "reading what you type; end it with Ctrl-D");
    }
    source.show_progress();
    let codecs = compare::codecs(&mut source.stream)?;
    let weights = arguments
        .block
        .map(|_| methods(&codecs.weights))
        .transpose()?;
    if arguments.json {
        let report = serde_json::to_string(&FileReport { codecs, weights })?;
        return Ok(writeln!(out, "{report}")?);
    }
    write_codecs(&mut out, &codecs)?;
    if let Some(found) = weights {
        writeln!(out)?;
        write_methods(&mut out, &found)?;
    }
    Ok(())
}

fn write_codecs(out: &mut impl Write, found: &Codecs) -> io::Result<()> {
    let Codecs {
        bytes,
        entropy,
        entropy_bytes,
        ..
    } = found;
    writeln!(
        out,
        "{bytes} bytes; order-0 entropy {entropy:.3} bits a byte, or {entropy_bytes} bytes\n\n\
         {:51}MB/s, one core\n\
         codec                     bytes  bits/byte  ratio   encode  decode  size",
        ""
    )?;
    let rows = found.codecs.iter().chain(&found.levels);
    let largest = rows.clone().map(|row| row.bytes).max().unwrap_or(1);
    for row in rows {
        let level = row.level.map(|level| format!(" -{level}"));
        writeln!(
            out,
            "{:19} {:11} {:10.3} {:6.2} {:8.0} {:7.0}  {}",
            row.codec.to_owned() + &level.unwrap_or_default(),
            row.bytes,
            row.bits_per_symbol,
            row.ratio,
            row.encode_mb_per_s,
            row.decode_mb_per_s,
            bar(row.bytes as f64 / largest as f64, 12),
        )?;
    }
    Ok(())
}

fn write_methods(out: &mut impl Write, found: &Methods) -> io::Result<()> {
    let Methods {
        symbols,
        fixed_bits,
        ..
    } = found;
    writeln!(
        out,
        "symbols: {symbols}; savings are against a {fixed_bits}-bit code for each\n\n\
         method                         bits/symbol  saving"
    )?;
    for row in &found.methods {
        // Rounding first keeps a hair below zero from showing as -0.0.
        let percent = (1000.0 * row.saving).round() / 10.0 + 0.0;
        let (label, bits) = (row.method.to_string(), row.bits_per_symbol);
        let bar = bar(1.0 - row.saving, 24);
        writeln!(out, "{label:30} {bits:11.3} {percent:6.1}%  {bar}")?;
    }
    Ok(())
}

/// `share` of `width` columns, to an eighth of one.
fn bar(share: f64, width: usize) -> String {
    let eighths = (share * 8.0 * width as f64).round() as usize;
    "█".repeat(eighths / 8) + ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"][eighths % 8]
}
