//! Stored names, which are untrusted.

/// The longest name that common file systems take.
const MAX_BYTES: usize = 255;

/// The last component of a Unix or Windows path, without what a file system or terminal would
/// act on; `None` if nothing is left.
pub fn make_safe(stored: &str) -> Option<String> {
    let without_drive = match stored.as_bytes() {
        [drive, b':', ..] if drive.is_ascii_alphabetic() => &stored[2..],
        _ => stored,
    };
    let last = without_drive.rsplit(['/', '\\']).next()?.trim();
    let mut name = last.replace(is_unsafe, "_");
    if is_device(&name) {
        name.insert(0, '_');
    }
    name.truncate(name.floor_char_boundary(MAX_BYTES));
    // Windows drops these, which would also turn ".. " into the parent folder.
    let name = name.trim_end_matches(['.', ' ']);
    (!matches!(name, "" | "-")).then(|| name.to_owned())
}

fn is_unsafe(char: char) -> bool {
    let mut buffer = [0; 4];
    let text = &*char.encode_utf8(&mut buffer);
    "<>:\"|?*\t".contains(char) || station_codec::printable(text) != text
}

fn is_device(name: &str) -> bool {
    let stem = name.split('.').next().unwrap_or_default();
    matches!(
        stem.trim_end().to_ascii_uppercase().as_bytes(),
        b"CON"
            | b"PRN"
            | b"AUX"
            | b"NUL"
            | [b'C', b'O', b'M', b'0'..=b'9']
            | [b'L', b'P', b'T', b'0'..=b'9']
    )
}

#[cfg(test)]
mod tests {
    use super::make_safe;

    #[test]
    fn a_stored_name_becomes_one_harmless_component() {
        for (stored, safe) in [
            ("中文名.txt", Some("中文名.txt")),
            ("../../etc/passwd", Some("passwd")),
            ("/tmp/x", Some("x")),
            (r"C:\Users\me\a.txt", Some("a.txt")),
            ("C:a.txt", Some("a.txt")),
            ("a.txt\r", Some("a.txt")),
            ("a\x1b[2J\u{202e}:b", Some("a_[2J__b")),
            ("nul.txt", Some("_nul.txt")),
            (r"x\..", None),
            (".. ", None),
            ("folder/", None),
            ("-", None),
        ] {
            assert_eq!(make_safe(stored).as_deref(), safe, "{stored:?}");
        }
        assert_eq!(make_safe(&"é".repeat(200)), Some("é".repeat(127)));
    }
}
