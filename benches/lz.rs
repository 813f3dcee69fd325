//! The `lz` codec beside zstd at the same level: one core, in memory, input checks included.
//!
//! `cargo bench --bench lz -- [--levels=139] [--archive] FILE_OR_FOLDER...`
//!
//! It times bare blocks, with no checksum on either side. `--archive` times `auto` through the
//! container, which also copies what it reads and writes, and gives both sides their checksums.
//! `STATION_KERNEL` picks the kernel.

mod measure;
mod race;

use std::cell::RefCell;
use std::time::Duration;
use std::{env, fs};

use race::Run;
use station_codec::{Codec, Coder, Kernel, Level, Options};

const ROUNDS: usize = 5;

fn main() -> anyhow::Result<()> {
    let levels = env::args().find_map(|word| Some(word.strip_prefix("--levels=")?.to_owned()));
    let is_archive = env::args().any(|word| word == "--archive");
    println!("kernel {}; each ratio is to zstd", Kernel::from_env()?);
    println!("level file                 bytes  ratio  encode MB/s  ratio  decode MB/s  ratio");
    for digit in levels.as_deref().unwrap_or("139").chars() {
        let level = Level::new(digit.to_string().parse()?);
        let (mut bytes, mut totals) = (0, [ZERO; 2]);
        for file in measure::files()? {
            let data = fs::read(&file)?;
            let mut runs = [Run::NONE; 2];
            // Taking turns spreads any drift of the machine over both.
            for _ in 0..ROUNDS {
                runs[0].keep_best(match is_archive {
                    true => race::station(Options::default().level(level), &data),
                    false => blocks(level, &data),
                });
                runs[1].keep_best(race::zstd(level.number(), is_archive, &data));
            }
            let name = file.file_name().unwrap_or_default().to_string_lossy();
            show(level, &name, data.len(), &runs);
            bytes += data.len();
            for (total, run) in totals.iter_mut().zip(runs) {
                total.bytes += run.bytes;
                total.encode += run.encode;
                total.decode += run.decode;
            }
        }
        show(level, "total", bytes, &totals);
    }
    Ok(())
}

const ZERO: Run = Run {
    bytes: 0,
    encode: Duration::ZERO,
    decode: Duration::ZERO,
};

fn show(level: Level, name: &str, bytes: usize, [ours, theirs]: &[Run; 2]) {
    let speed = |time: Duration| bytes as f64 / time.as_secs_f64() / 1e6;
    println!(
        "{level:5} {name:15} {:10} {:6.3} {:12.0} {:6.2} {:12.0} {:6.2}",
        ours.bytes,
        ours.bytes as f64 / theirs.bytes as f64,
        speed(ours.encode),
        theirs.encode.div_duration_f64(ours.encode),
        speed(ours.decode),
        theirs.decode.div_duration_f64(ours.decode),
    );
}

/// In blocks as long as an archive's.
fn blocks(level: Level, data: &[u8]) -> Run {
    let size = if level.number() < 7 { 4 << 20 } else { 8 << 20 };
    let (mut encoder, mut decoder) = (Coder::default(), Coder::default());
    encoder.set_level(level);
    let heads = RefCell::new(Vec::new());
    Run::of(
        data,
        |data, out| {
            out.clear();
            let encode = |block| (encoder.encode(Codec::Lz, block, out), out.len());
            heads.replace(data.chunks(size).map(encode).collect());
        },
        |coded, out| {
            let mut start = 0;
            for (block, &(codec, end)) in out.chunks_mut(size).zip(heads.borrow().iter()) {
                let decoded = decoder.decode(codec, &coded[start..end], block);
                decoded.expect("our own block decodes");
                start = end;
            }
        },
    )
}
