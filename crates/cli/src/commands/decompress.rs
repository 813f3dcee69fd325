use std::ffi::OsString;
use std::io::{self, Read, Write};
use std::path::Path;

use anyhow::{anyhow, bail};
use station_codec::{MAGIC, decompress, printable, stored_name};
use station_legacy::{self as legacy, safe_name};

use crate::convert::{Flags, Run, SUFFIX, Source, Target};

/// Restore each FILE.huff to FILE; also reads the earlier programs' files
#[derive(clap::Args, Default)]
#[command(args_override_self = true)]
#[command(after_help = "Examples:
  station decompress book.txt.huff       write book.txt, and keep the archive
  station decompress -t backup.huff      check it, and write nothing
  station decompress -c log.huff | less
  station decompress --format adaptive-cpp old.bin -o old.txt

Where an earlier program's file can't be recovered for certain, -f takes what there is.")]
pub struct Arguments {
    #[command(flatten)]
    flags: Flags,

    /// Decode and check, but write nothing
    #[arg(short, long)]
    test: bool,

    /// Give the output the name that the archive stores
    #[arg(short = 'N', long)]
    name: bool,

    /// Which program wrote the input
    #[arg(long, value_enum, default_value_t)]
    format: legacy::Choice,
}

impl From<Flags> for Arguments {
    fn from(flags: Flags) -> Self {
        Self {
            flags,
            ..Self::default()
        }
    }
}

pub fn run(arguments: Arguments) -> anyhow::Result<()> {
    let run = Run::new(&arguments.flags, arguments.test);
    run.each(has_suffix, |run, source| {
        decompress_one(&arguments, run, source)
    })
}

fn decompress_one(arguments: &Arguments, run: &mut Run, mut source: Source) -> anyhow::Result<()> {
    if !run.flags.force {
        source.refuse_terminal()?;
    }
    let head = read_head(&mut source.stream, arguments.name)?;
    let format = arguments.format.format(&head);
    if format.is_none() && !head.starts_with(&MAGIC) {
        // This says more than a complaint about the file's name or the output would.
        stored_name(&head[..]).map_err(|error| source.blame(error))?;
    }
    let mut target = run.target(&source, || output_name(arguments, &source, format, &head))?;
    if !run.flags.quiet && !target.stream.is_terminal() {
        source.show_progress();
    }
    let certain = match format {
        Some(format) => {
            let take_doubtful = run.flags.force && !arguments.test;
            decode_legacy(format, &head, &mut source, &mut target, take_doubtful)?
        }
        None => {
            let input = head.chain(&mut source.stream);
            let decoded = decompress(input, &mut target.stream, run.flags.threads);
            decoded.map_err(|error| source.blame(error))?;
            true
        }
    };
    run.finish(source, target, certain)
}

/// Enough to tell the format and, if asked, the name. A slow pipe of ours is not kept waiting.
fn read_head(input: &mut impl Read, with_name: bool) -> io::Result<Vec<u8>> {
    let mut head = Vec::new();
    input.take(MAGIC.len() as u64).read_to_end(&mut head)?;
    if with_name || head != MAGIC {
        input
            .take(legacy::Format::DETECT_BYTES as u64)
            .read_to_end(&mut head)?;
    }
    Ok(head)
}

/// Returns whether the output is certain.
fn decode_legacy(
    format: legacy::Format,
    head: &[u8],
    source: &mut Source,
    target: &mut Target,
    take_doubtful: bool,
) -> anyhow::Result<bool> {
    let decoder = legacy::Decoder::new(format, head.chain(&mut source.stream));
    let outcome = decoder.and_then(|decoder| decoder.decode(&mut target.stream));
    let name = source.name();
    let outcome = outcome.map_err(|error| match error {
        legacy::Error::Read(error) | legacy::Error::Write(error) => error.into(),
        other => anyhow!("{name}: {other}"),
    })?;
    let Some(doubt) = outcome.doubt else {
        return Ok(true);
    };
    if !take_doubtful {
        bail!("{name} can't be recovered for certain: {doubt}\nhint: -f takes what there is");
    }
    let warning = format!("{name}: taking what there is, although {doubt}");
    let _ = writeln!(io::stderr(), "warning: {}", printable(&warning));
    Ok(false)
}

/// `None` for stdin, unless a stored name is asked for.
fn output_name(
    arguments: &Arguments,
    source: &Source,
    format: Option<legacy::Format>,
    head: &[u8],
) -> anyhow::Result<Option<OsString>> {
    let stored = match format {
        None => stored_name(head).ok().flatten().and_then(usable_name),
        Some(format) => legacy::Decoder::new(format, head)
            .ok()
            .and_then(|decoder| decoder.stored_name().map(OsString::from)),
    };
    // The Python program turns a.txt into a.ys, so only the stored name has the old suffix.
    let completes = |name: &OsString| {
        format.is_some()
            && source.file_name().is_some()
            && Path::new(name).file_stem() == source.path.file_stem()
    };
    if let Some(name) = stored.filter(|name| arguments.name || completes(name)) {
        return Ok(Some(name));
    }
    if source.file_name().is_none() {
        return Ok(None);
    }
    if !has_suffix(&source.path) {
        bail!(
            "{} does not end in .{SUFFIX}, so its output has no name\n\
             hint: give one with -o, use the stored one with -N, or write to stdout with -c",
            source.name()
        );
    }
    Ok(source.path.file_stem().map(OsString::from))
}

/// A stored name as it is, if it is one harmless component; else made into one.
fn usable_name(stored: Vec<u8>) -> Option<OsString> {
    let text = String::from_utf8_lossy(&stored);
    #[cfg(unix)]
    if !text.contains(['/', '\\'])
        && !matches!(&*text, "." | ".." | "-")
        && printable(&text) == text
    {
        return Some(std::os::unix::ffi::OsStringExt::from_vec(stored));
    }
    safe_name(&text).map(OsString::from)
}

fn has_suffix(path: &Path) -> bool {
    let suffix = path.extension().unwrap_or_default();
    suffix.eq_ignore_ascii_case(SUFFIX) || suffix.eq_ignore_ascii_case("ys")
}
