//! Writing that leaves holes where the data is zeros.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};

/// The smallest hole that common file systems keep.
const PAGE: usize = 4096;

/// Appends `bytes` to a plain file that is `offset` bytes long and has its cursor there. Pages of
/// zeros are skipped; length and cursor end up as after a plain write. The file must not be in
/// append mode.
pub fn write_sparse(mut file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
    let to_boundary = PAGE - (offset % PAGE as u64) as usize;
    let (head, rest) = bytes.split_at(to_boundary.min(bytes.len()));
    let pages = std::iter::once(head).chain(rest.chunks(PAGE));
    let mut pages = pages.map(|page| (is_zero(page), page.len())).peekable();
    let mut start = 0;
    while let Some((is_hole, length)) = pages.next() {
        let mut end = start + length;
        while let Some((_, length)) = pages.next_if(|next| next.0 == is_hole) {
            end += length;
        }
        if is_hole {
            file.seek(SeekFrom::Start(offset + end as u64))?;
            if end == bytes.len() {
                file.set_len(offset + end as u64)?;
            }
        } else {
            file.write_all(&bytes[start..end])?;
        }
        start = end;
    }
    Ok(())
}

fn is_zero(page: &[u8]) -> bool {
    static ZEROS: [u8; PAGE] = [0; PAGE];
    page == &ZEROS[..page.len()]
}
