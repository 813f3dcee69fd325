//! Names and times, between the file system and the wire.

use std::borrow::Cow;
use std::ffi::{OsStr, OsString};
use std::time::{Duration, SystemTime};

use cap_std::fs::Metadata;

/// The longest name that common file systems take, in bytes.
const LONGEST: usize = 255;

/// A name's bytes: as they are on Unix, and UTF-8 elsewhere.
pub fn bytes(name: &OsStr) -> Cow<'_, [u8]> {
    cfg_select! {
        unix => name.as_encoded_bytes().into(),
        _ => name.to_string_lossy().into_owned().into_bytes().into(),
    }
}

pub fn from_bytes(bytes: &[u8]) -> OsString {
    cfg_select! {
        unix => <OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes).into(),
        _ => String::from_utf8_lossy(bytes).into_owned().into(),
    }
}

/// A path from the wire as text for a message, on one line.
pub fn shown(path: &[u8]) -> String {
    station_codec::printable(&String::from_utf8_lossy(path)).into_owned()
}

/// `name`, and then the names that an inbox gives in its place: `a (1).txt`, `a (2).txt` and so on.
pub fn numbered_names(name: &OsStr) -> impl Iterator<Item = OsString> + use<> {
    alternatives(&bytes(name))
}

/// `a.txt`, `a (1).txt`, `a (2).txt` and so on, shortened where the number would not fit.
pub fn alternatives(name: &[u8]) -> impl Iterator<Item = OsString> + use<> {
    let name = &*match cfg!(windows) {
        true => Cow::Owned(safe_on_windows(name).into_bytes()),
        false => Cow::Borrowed(name),
    };
    let dot = name.iter().rposition(|&byte| byte == b'.');
    let dot = dot.filter(|&dot| dot > 0 && name.len() - dot <= 16);
    // The two suffixes of `a.tar.gz` belong together.
    let is_tar = |dot: usize| dot > 4 && name[dot - 4..dot].eq_ignore_ascii_case(b".tar");
    let dot = dot.map(|dot| if is_tar(dot) { dot - 4 } else { dot });
    let (whole, dot) = (name.to_vec(), dot.unwrap_or(name.len()));
    let numbered = (1u64..).map(move |number| {
        let (stem, suffix) = whole.split_at(dot);
        let number = format!(" ({number})");
        let room = LONGEST - number.len() - suffix.len();
        let end = match str::from_utf8(stem) {
            Ok(text) => text.floor_char_boundary(room),
            Err(_) => stem.len().min(room),
        };
        from_bytes(&[&stem[..end], number.as_bytes(), suffix].concat())
    });
    std::iter::once(from_bytes(name)).chain(numbered)
}

/// `name` with `_` for each character that Windows forbids or drops, and before a device's name.
fn safe_on_windows(name: &[u8]) -> String {
    let name = String::from_utf8_lossy(name);
    let kept = name.trim_end_matches(['.', ' ']);
    let is_forbidden = |it: char| it < ' ' || r#"<>:"/\|?*"#.contains(it);
    let safe = kept.replace(is_forbidden, "_") + &"_".repeat(name.len() - kept.len());
    let stem = safe
        .split('.')
        .next()
        .unwrap_or_default()
        .trim_end()
        .to_uppercase();
    let port = stem.strip_prefix("COM").or(stem.strip_prefix("LPT"));
    let is_port = port.is_some_and(|it| it.chars().count() == 1 && "0123456789¹²³".contains(it));
    match is_port || ["CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$"].contains(&&*stem) {
        true => format!("_{safe}"),
        false => safe,
    }
}

/// Whole seconds since 1970, rounded down, and the nanoseconds after them.
pub fn modified(metadata: &Metadata) -> Option<(i64, u32)> {
    let time = metadata.modified().ok()?.into_std();
    let nanoseconds = match time.duration_since(SystemTime::UNIX_EPOCH) {
        Ok(after) => after.as_nanos() as i128,
        Err(before) => -(before.duration().as_nanos() as i128),
    };
    let seconds = nanoseconds.div_euclid(1_000_000_000).try_into().ok()?;
    Some((seconds, nanoseconds.rem_euclid(1_000_000_000) as u32))
}

pub fn time((seconds, nanoseconds): (i64, u32)) -> Option<SystemTime> {
    let whole = Duration::from_secs(seconds.unsigned_abs());
    let time = match seconds < 0 {
        true => SystemTime::UNIX_EPOCH.checked_sub(whole),
        false => SystemTime::UNIX_EPOCH.checked_add(whole),
    };
    time?.checked_add(Duration::from_nanos(nanoseconds.into()))
}

#[test]
fn a_numbered_name_keeps_its_suffix_and_still_fits() {
    let second = |name: &str| alternatives(name.as_bytes()).nth(1).unwrap();
    assert_eq!(second("a.tar"), "a (1).tar");
    assert_eq!(second("w.tar.gz"), "w (1).tar.gz");
    assert_eq!(second("v1.2.txt"), "v1.2 (1).txt");
    assert_eq!(second(".profile"), ".profile (1)");
    let expected = "三".repeat(82) + " (1).md";
    assert_eq!(second(&("三".repeat(84) + ".md")), *expected);
}

#[test]
fn a_name_that_windows_forbids_gets_a_safe_one() {
    for (name, safe) in [
        ("a:b", "a_b"),
        (r"..\up", ".._up"),
        ("why?\n.txt", "why__.txt"),
        ("end. ", "end__"),
        ("...", "___"),
        ("CON", "_CON"),
        ("nul .tar.gz", "_nul .tar.gz"),
        ("com¹.txt", "_com¹.txt"),
        ("console.txt", "console.txt"),
        ("COM10", "COM10"),
        (".名字", ".名字"),
    ] {
        assert_eq!(safe_on_windows(name.as_bytes()), safe);
    }
}
