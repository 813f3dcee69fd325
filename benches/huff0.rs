//! The fast Huffman path beside zstd's huff0: one core, in memory, tables included.
//!
//! `cargo bench --bench huff0 -- FILE_OR_FOLDER...`

mod measure;

use std::fs;
use std::hint::black_box;
use std::time::Duration;

use measure::best_time;
use station_codec::{Codec, Coder, Kernel};

const ROUNDS: usize = 7;

fn main() -> anyhow::Result<()> {
    let files = measure::files()?;
    println!("file            coder         bytes  encode MB/s  ratio  decode MB/s  ratio");
    for file in files {
        let data = fs::read(&file)?;
        let name = file.file_name().unwrap_or_default().to_string_lossy();
        let mut runs = vec![Run::new("huff0", Box::new(peer::Huff0::new()), &data)];
        for kernel in Kernel::available() {
            runs.push(Run::new(
                kernel.name(),
                Box::new(Coder::with_kernel(kernel)),
                &data,
            ));
        }
        // Taking turns spreads any drift of the machine over all of them.
        for _ in 0..ROUNDS {
            runs.iter_mut().for_each(|run| run.measure(&data));
        }
        let speed = |time: Duration| data.len() as f64 / time.as_secs_f64() / 1e6;
        for run in &runs {
            println!(
                "{name:15} {:8} {:10} {:12.0} {:6.2} {:12.0} {:6.2}",
                run.name,
                run.blocks.iter().map(Vec::len).sum::<usize>(),
                speed(run.encode),
                runs[0].encode.div_duration_f64(run.encode),
                speed(run.decode),
                runs[0].decode.div_duration_f64(run.decode),
            );
        }
    }
    Ok(())
}

trait BlockCoder {
    fn block_size(&self) -> usize;
    fn encode(&mut self, block: &[u8], coded: &mut Vec<u8>);
    fn decode(&mut self, coded: &[u8], block: &mut [u8]);
}

impl BlockCoder for Coder {
    /// As in an archive. Like huff0, we build a table for every 128 KiB of it.
    fn block_size(&self) -> usize {
        512 << 10
    }

    fn encode(&mut self, block: &[u8], coded: &mut Vec<u8>) {
        coded.clear();
        Coder::encode(self, Codec::Huffman, block, coded);
    }

    fn decode(&mut self, coded: &[u8], block: &mut [u8]) {
        let stored = coded.len() == block.len();
        let codec = if stored {
            Codec::Stored
        } else {
            Codec::Huffman
        };
        Coder::decode(self, codec, coded, block).expect("our own block decodes");
    }
}

struct Run {
    name: &'static str,
    coder: Box<dyn BlockCoder>,
    blocks: Vec<Vec<u8>>,
    encode: Duration,
    decode: Duration,
}

impl Run {
    fn new(name: &'static str, coder: Box<dyn BlockCoder>, data: &[u8]) -> Self {
        Self {
            name,
            blocks: vec![Vec::new(); data.len().div_ceil(coder.block_size())],
            coder,
            encode: Duration::MAX,
            decode: Duration::MAX,
        }
    }

    fn measure(&mut self, data: &[u8]) {
        let size = self.coder.block_size();
        self.encode = self.encode.min(best_time(|| {
            for (block, coded) in data.chunks(size).zip(&mut self.blocks) {
                self.coder.encode(black_box(block), coded);
            }
        }));
        // Not zeros, whose pages would first be mapped while the clock runs.
        let mut decoded = vec![1; data.len()];
        self.decode = self.decode.min(best_time(|| {
            for (block, coded) in decoded.chunks_mut(size).zip(&self.blocks) {
                self.coder.decode(black_box(coded), block);
            }
        }));
        assert!(decoded == data, "{} did not round-trip", self.name);
    }
}

/// huff0 has only a C interface, which zstd-sys links but does not declare.
#[allow(unsafe_code)]
mod peer {
    use zstd_sys::ZSTD_isError;

    const BMI2: i32 = 1;
    const TABLE_LOG: u32 = 11;
    const MAX_TABLE_LOG: u32 = 12;

    unsafe extern "C" {
        fn HUF_compress4X_repeat(
            dst: *mut u8,
            dst_size: usize,
            src: *const u8,
            src_size: usize,
            max_symbol: u32,
            table_log: u32,
            workspace: *mut u64,
            workspace_size: usize,
            table: *mut u64,
            repeat: *mut i32,
            flags: i32,
        ) -> usize;
        fn HUF_decompress4X_hufOnly_wksp(
            table: *mut u32,
            dst: *mut u8,
            dst_size: usize,
            src: *const u8,
            src_size: usize,
            workspace: *mut u64,
            workspace_size: usize,
            flags: i32,
        ) -> usize;
    }

    pub struct Huff0 {
        workspace: Vec<u64>,
        encode_table: Vec<u64>,
        decode_table: Vec<u32>,
    }

    impl Huff0 {
        pub fn new() -> Self {
            Self {
                workspace: vec![0; 2048],
                encode_table: vec![0; 258],
                decode_table: vec![0; 1 + (1 << MAX_TABLE_LOG)],
            }
        }
    }

    impl super::BlockCoder for Huff0 {
        /// The most that it takes.
        fn block_size(&self) -> usize {
            128 << 10
        }

        fn encode(&mut self, block: &[u8], coded: &mut Vec<u8>) {
            coded.clear();
            // With room for the worst case, huff0 takes its fastest loop.
            coded.reserve(2 * block.len() + 1024);
            // SAFETY: each pointer comes with its buffer's size, the table has the 257 entries
            // that huff0 needs, and it has written as many bytes as it returns.
            unsafe {
                let size = HUF_compress4X_repeat(
                    coded.as_mut_ptr(),
                    coded.capacity(),
                    block.as_ptr(),
                    block.len(),
                    255,
                    TABLE_LOG,
                    self.workspace.as_mut_ptr(),
                    size_of_val(self.workspace.as_slice()),
                    self.encode_table.as_mut_ptr(),
                    &mut 0,
                    BMI2,
                );
                assert_eq!(ZSTD_isError(size), 0);
                coded.set_len(size);
            }
            if coded.is_empty() {
                coded.extend_from_slice(block);
            }
        }

        fn decode(&mut self, coded: &[u8], block: &mut [u8]) {
            match coded {
                [only] => return block.fill(*only),
                _ if coded.len() == block.len() => return block.copy_from_slice(coded),
                _ => self.decode_table[0] = MAX_TABLE_LOG * 0x0100_0001,
            }
            // SAFETY: each pointer comes with its buffer's size, and the table's first word
            // states its size.
            unsafe {
                let size = HUF_decompress4X_hufOnly_wksp(
                    self.decode_table.as_mut_ptr(),
                    block.as_mut_ptr(),
                    block.len(),
                    coded.as_ptr(),
                    coded.len(),
                    self.workspace.as_mut_ptr(),
                    size_of_val(self.workspace.as_slice()),
                    BMI2,
                );
                assert_eq!(ZSTD_isError(size), 0);
            }
        }
    }
}
