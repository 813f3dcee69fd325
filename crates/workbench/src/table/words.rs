//! A text as words, without the brackets and punctuation that lists and programs put between them.

use super::headings::{self, is_number, is_symbol};
use super::records::{Record, split_quoted};

const SEPARATORS: &str = ",;:=|&，；：＝、→⇒–—";
const OPENING: &str = "([{（【｛";
const CLOSING: &str = ")]}）】｝";

/// Each line that has a word.
pub fn lines(text: &str) -> impl Iterator<Item = Record<'_>> {
    let lines = text.lines().flat_map(|line| line.split('\r')).zip(1..);
    let mut depth = 0;
    let record = move |(text, line)| Record {
        line,
        text,
        cells: split(text, &mut depth),
    };
    let records = lines
        .filter(|line| !super::records::is_rule(line.0) && !line.0.starts_with("```"))
        .map(record);
    records.filter(|record| !record.cells.is_empty())
}

/// Whether a line above a table is prose, and neither its symbols nor a row.
pub fn is_title(line: &str) -> bool {
    let words = split(line, &mut 0);
    let symbols = words.iter().filter(|word| is_symbol(word)).count();
    let is_prose = !words.iter().any(|word| is_number(word)) && 2 * symbols < words.len();
    let first = words.first().map_or("", String::as_str);
    (is_prose && !is_symbol(first)) || line.starts_with("# ") || headings::starts_title(first)
}

/// `depth` counts the brackets that are open.
fn split(line: &str, depth: &mut usize) -> Vec<String> {
    let keeps_commas = has_commas_in_numbers(line);
    let mut words = Vec::new();
    let mut rest = line.trim();
    let mut follows_word = false;
    while let Some(first) = rest.chars().next() {
        let after = &rest[first.len_utf8()..];
        let is_dash =
            follows_word && first == '-' && !after.starts_with(|c: char| c.is_ascii_digit());
        // In `a:5 ,:2` the comma is a symbol.
        let is_key = !follows_word && after.starts_with([':', '=']) && !first.is_whitespace();
        if let Some((word, after)) = quoted(rest) {
            words.push(word);
            (rest, follows_word) = (after, true);
        } else if is_key && !after[1..].starts_with([':', '=']) {
            words.push(first.into());
            (rest, follows_word) = (&after[1..], true);
        } else if is_break(first) || is_dash {
            *depth += usize::from(OPENING.contains(first));
            *depth -= usize::from(CLOSING.contains(first) && *depth > 0);
            rest = after
                .strip_prefix('>')
                .filter(|_| "-=".contains(first))
                .unwrap_or(after);
            follows_word &= !first.is_whitespace() || rest.starts_with(['-', ':', '=', ' ']);
        } else {
            let (word, after) = rest.split_at(word_length(rest, keeps_commas && *depth == 0));
            push_word(&mut words, word);
            (rest, follows_word) = (after, true);
        }
    }
    words
}

fn is_break(char: char) -> bool {
    char.is_whitespace()
        || [SEPARATORS, OPENING, CLOSING]
            .iter()
            .any(|it| it.contains(char))
}

fn word_length(text: &str, keeps_commas: bool) -> usize {
    let is_digit = |char: char| char.is_ascii_digit();
    let ends = |&(at, char): &(usize, char)| match char {
        ',' if keeps_commas => {
            !(text[..at].ends_with(is_digit) && text[at + 1..].starts_with(is_digit))
        }
        '-' => text[at + 1..].starts_with('>'),
        _ => is_break(char),
    };
    text.char_indices()
        .skip(1)
        .find(ends)
        .map_or(text.len(), |end| end.0)
}

/// `k-50` is two words, and `50次` and the `50.` that ends a sentence are numbers.
fn push_word(words: &mut Vec<String>, word: &str) {
    let bare = word.trim_end_matches(['次', '个', '.', '。']);
    match word.rsplit_once('-') {
        _ if is_number(bare) => words.push(bare.into()),
        _ if word == "%" && words.last().is_some_and(|it| is_number(it)) => {
            words
                .last_mut()
                .into_iter()
                .for_each(|number| number.push('%'));
        }
        Some((symbol, number)) if is_symbol(symbol) && (number.is_empty() || is_number(number)) => {
            words.extend(
                [symbol, number]
                    .into_iter()
                    .filter(|it| !it.is_empty())
                    .map(String::from),
            );
        }
        _ => words.push(word.into()),
    }
}

/// Whether something else separates the numbers, as in `0,5 0,25`, so that a comma is part of one.
fn has_commas_in_numbers(line: &str) -> bool {
    let parts = line.split(|char: char| char.is_whitespace() || ";:=".contains(char));
    let parts = parts.filter(|part| part.starts_with(|char: char| char.is_ascii_digit()));
    let parts: Vec<_> = parts
        .map(|part| part.trim_end_matches([',', '.']))
        .collect();
    let is_lone_pair =
        parts.len() == 1 && parts[0].matches(',').count() == 1 && !line.starts_with(parts[0]);
    (parts.len() > 1 || is_lone_pair) && parts.iter().all(|part| is_number(part))
}

/// A word in quotes at the start of `text`, with JSON's escapes, and what follows it.
fn quoted(text: &str) -> Option<(String, &str)> {
    let mut json = serde_json::Deserializer::from_str(text).into_iter::<String>();
    let parsed = text.starts_with('"').then(|| json.next()).flatten();
    let parsed = parsed
        .and_then(Result::ok)
        .map(|word| (word, &text[json.byte_offset()..]));
    let ends = |found: &(String, &str)| {
        found
            .1
            .chars()
            .next()
            .is_none_or(|c| is_break(c) || c == '-')
    };
    let plain = || match split_quoted(text)? {
        (word, rest) if word == "\\\\" => Some(("\\".into(), rest)),
        found => Some(found),
    };
    parsed.filter(ends).or_else(plain).filter(ends)
}
