//! Other programs' formats, which are known only so that an error can name them.

/// Where a format's magic bytes stand, the bytes, what a file of it is, and what unpacks it.
const FORMATS: &[(usize, &[u8], &str, &str)] = &[
    (0, b"\x1f\x8b", "a gzip file", "gzip -d"),
    (0, b"\x28\xb5\x2f\xfd", "a zstd file", "zstd -d"),
    (0, b"\xfd7zXZ\0", "an xz file", "xz -d"),
    (0, b"\x5d\0\0", "an lzma file", "xz -d"),
    (0, b"BZh", "a bzip2 file", "bzip2 -d"),
    (0, b"\x04\x22\x4d\x18", "an lz4 file", "lz4 -d"),
    (0, b"\x02\x21\x4c\x18", "an lz4 file", "lz4 -d"),
    (0, b"LZIP", "an lzip file", "lzip -d"),
    (0, b"\x89LZO", "an lzop file", "lzop -d"),
    (0, b"\x1f\x9d", "a compress (.Z) file", "uncompress"),
    (0, b"PK\x03\x04", "a zip archive", "unzip"),
    (0, b"PK\x05\x06", "a zip archive", "unzip"),
    (0, b"7z\xbc\xaf\x27\x1c", "a 7z archive", "7z x"),
    (0, b"Rar!\x1a\x07", "a rar archive", "unrar x"),
    (257, b"ustar", "a tar archive", "tar -xf"),
];

/// Fails if the input called `name` starts, with `head`, like one of them.
pub fn refuse(name: &str, head: &[u8]) -> anyhow::Result<()> {
    for &(at, magic, what, tool) in FORMATS {
        if head.get(at..).is_some_and(|rest| rest.starts_with(magic)) {
            anyhow::bail!("{name} is {what}, not a .huff archive\nhint: `{tool}` unpacks it");
        }
    }
    Ok(())
}
