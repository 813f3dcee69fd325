use std::ffi::OsStr;

use anyhow::bail;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use station_codec::{Codec, Options, compress};

use super::decompress;
use crate::convert::{Flags, Run, SUFFIX, Source};

/// Compress each FILE to FILE.huff
#[derive(clap::Args, Default)]
#[command(args_override_self = true)]
#[command(after_help = "Examples:
  station compress book.txt              write book.txt.huff, and keep book.txt
  station compress --best --rm -r logs   make each file as small as can be, in its place
  make | station compress > build.huff
  tar -I station -cf site.tar.huff site")]
pub struct Arguments {
    #[command(flatten)]
    flags: Flags,

    /// How to code the blocks
    #[arg(long, default_value_t, overrides_with = "best", value_parser =
        PossibleValuesParser::new(Codec::all().map(Codec::name)).try_map(|name| name.parse::<Codec>()))]
    codec: Codec,

    /// The smallest output, far more slowly: the same as --codec bwt
    #[arg(long)]
    best: bool,

    /// Do not store the file's name
    #[arg(short, long)]
    no_name: bool,

    /// Decompress instead, as `tar -I 'station compress --best'` asks when it extracts
    #[arg(short, long)]
    decompress: bool,
}

pub fn run(arguments: Arguments) -> anyhow::Result<()> {
    if arguments.decompress {
        return decompress::run(arguments.flags.into());
    }
    Run::new(&arguments.flags, false).each(
        |path| path.extension() != Some(SUFFIX.as_ref()),
        |run, source| compress_one(&arguments, run, source),
    )
}

fn compress_one(arguments: &Arguments, run: &mut Run, mut source: Source) -> anyhow::Result<()> {
    let with_suffix = |name: &OsStr| [name, SUFFIX.as_ref()].join(OsStr::new("."));
    let mut target = run.target(&source, || Ok(source.file_name().map(with_suffix)))?;
    if target.stream.is_terminal() && !run.flags.force {
        bail!(
            "an archive is not for a terminal\nhint: redirect it, name a file with -o, or insist with -f"
        );
    }
    let name = source.file_name().filter(|_| !arguments.no_name);
    let options = Options::default()
        .codec(if arguments.best {
            Codec::Bwt
        } else {
            arguments.codec
        })
        .name(name.unwrap_or_default().as_encoded_bytes())
        .threads(run.flags.threads);
    if !run.flags.quiet {
        source.show_progress();
    }
    compress(&mut source.stream, &mut target.stream, &options)?;
    run.finish(source, target, true)
}
