//! The general trees, which both ends of a link of version 2 know, so that they are never sent.
//!
//! They are part of the wire format: a tree under an id never changes.

mod scripts;

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use scripts::{Class, Script};
use station_codec::{Alphabet, Symbol, Tree, Weights};

/// Gives every byte eight bits, so no text need ever grow.
pub const BYTES: u8 = 2;
const LATIN: u8 = 3;
const GREEK: u8 = 4;
const CYRILLIC: u8 = 5;
const ARABIC: u8 = 6;
const CHINESE: u8 = 7;
const JAPANESE: u8 = 8;
const KOREAN: u8 = 9;
/// This id plus n is a tree for the nth 128 characters of Unicode, which serves any small script.
const PAGES: u8 = 128;
const PAGE: u32 = 128;

const ESCAPE: u32 = 2000;

/// The general tree with this id, if there is one.
pub fn tree(id: u8) -> Option<&'static Arc<Tree>> {
    static TREES: [OnceLock<Option<Arc<Tree>>>; 256] = [const { OnceLock::new() }; 256];
    let tree = TREES[usize::from(id)].get_or_init(|| build(id).map(Arc::new));
    tree.as_ref()
}

/// The tree for the script that most of the letters beyond ASCII in `text` are in.
pub fn suggest(text: &[u8]) -> Option<u8> {
    if text.is_ascii() {
        return None;
    }
    let mut counts = BTreeMap::<u8, usize>::new();
    let chars = text.utf8_chunks().flat_map(|chunk| chunk.valid().chars());
    for id in chars
        .filter(|char| !char.is_ascii())
        .take(256)
        .filter_map(id_for)
    {
        *counts.entry(id).or_default() += 1;
    }
    // Japanese has more Chinese characters than kana at times.
    if counts.contains_key(&JAPANESE) {
        let chinese = counts.remove(&CHINESE).unwrap_or(0);
        *counts.entry(JAPANESE).or_default() += chinese;
    }
    // Every tree has the common punctuation, which is counted as Latin.
    let best = counts
        .into_iter()
        .max_by_key(|&(id, count)| (count * if id == LATIN { 1 } else { 4 }, id));
    best.map(|(id, _)| id)
}

fn id_for(char: char) -> Option<u8> {
    Some(match char {
        '\u{80}'..='\u{24f}' | '\u{1e00}'..='\u{1eff}' | '\u{2000}'..='\u{20cf}' => LATIN,
        '\u{370}'..='\u{3ff}' | '\u{1f00}'..='\u{1fff}' => GREEK,
        '\u{400}'..='\u{4ff}' => CYRILLIC,
        '\u{600}'..='\u{6ff}' => ARABIC,
        '\u{3040}'..='\u{30ff}' => JAPANESE,
        '\u{3000}'..='\u{303f}' | '\u{4e00}'..='\u{9fff}' | '\u{ff00}'..='\u{ff5e}' => CHINESE,
        '\u{3130}'..='\u{318f}' | '\u{ac00}'..='\u{d7a3}' => KOREAN,
        _ => PAGES.checked_add((u32::from(char) / PAGE).try_into().ok()?)?,
    })
}

fn build(id: u8) -> Option<Tree> {
    let script = match id {
        BYTES => {
            let bytes: Vec<u8> = (0..=u8::MAX).collect();
            return Some(
                Tree::build(&Weights::count(Alphabet::Bytes, &bytes))
                    .ok()?
                    .without_weights(),
            );
        }
        LATIN => scripts::LATIN,
        GREEK => scripts::GREEK,
        CYRILLIC => scripts::CYRILLIC,
        ARABIC => scripts::ARABIC,
        CHINESE => scripts::CHINESE,
        JAPANESE => scripts::JAPANESE,
        KOREAN => scripts::KOREAN,
        PAGES.. => {
            let start = u32::from(id - PAGES) * PAGE;
            let page = char::from_u32(start)?..=char::from_u32(start + PAGE - 1)?;
            return from_script(&[Class::Range(6000, page), Class::Each(120_000, " ")]);
        }
        _ => return None,
    };
    from_script(script)
}

/// The rows are in the order of Unicode, and the escape is last.
fn from_script(script: Script<'_>) -> Option<Tree> {
    let mut rows = BTreeMap::new();
    for class in scripts::SHARED.iter().chain(script) {
        match class {
            Class::Each(weight, chars) => rows.extend(chars.chars().map(|it| (it, *weight))),
            Class::Range(weight, chars) => rows.extend(chars.clone().map(|it| (it, *weight))),
        }
    }
    let rows = rows
        .into_iter()
        .map(|(char, weight)| (Symbol::Char(char), weight));
    let mut weights = Weights::new(Alphabet::Chars);
    for (symbol, weight) in rows.chain([(Symbol::Escape, ESCAPE)]) {
        weights.set(symbol, weight.into()).ok()?;
    }
    Some(Tree::build(&weights).ok()?.without_weights())
}
