//! Reads n and then n symbols and weights: typed in pairs, or pasted as any table.

use std::path::Path;

use anyhow::{Context, anyhow, bail};
use station_codec::{Tree, Weights};
use station_workbench::message::Kind;
use station_workbench::text::Encoding;
use station_workbench::{Noted, weights};

use super::keyboard::Keyboard;
use super::pairs::Pairs;
use crate::{failure, input};

/// A longer table is tried again only when it has n lines, or the work would grow as their square.
const RETRIED_LINES: usize = 300;

/// `typed` is what followed the choice on its line.
pub fn read_tree(keyboard: &mut Keyboard, typed: &str) -> anyhow::Result<Tree> {
    let mut line = typed.to_owned();
    while line.trim().is_empty() {
        let answer = keyboard.ask("the number of symbols, or a table's file: ")?;
        line = answer.context("the input ends before the number of symbols")?;
    }
    let line = line.trim();
    let (count, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
    let weights = match count.parse() {
        Ok(count @ 1..) => read_weights(keyboard, count, rest)?,
        _ if Path::new(line).is_file() => return Ok(input::load_tree_file(line.as_ref())?.tree),
        _ => match as_table(line).filter(|table| table.value.rows().len() > 1) {
            Some(table) => accept(table),
            None => bail!(
                "`{count}` is not a number of symbols\n\
                 hint: choose I again, then type 1 or more, or the name of a table's file"
            ),
        },
    };
    Ok(Tree::build(&weights)?)
}

/// A bad line is reported and asked for again, unless the lines so far make a table.
fn read_weights(keyboard: &mut Keyboard, count: usize, first: &str) -> anyhow::Result<Weights> {
    keyboard.prompt("Type a symbol and its weight on each line, such as `A 64` or `space 186`.\n");
    let (mut pairs, mut line) = (Pairs::new(count), first.to_owned());
    let (mut text, mut faults) = (String::new(), Vec::new());
    let mut may_be_table = false;
    for lines in 0.. {
        if lines > 0 || !line.is_empty() {
            text += &format!("{line}\n");
        }
        faults.extend(pairs.take(&line).err());
        // The counts that `uniq -c` pads would pass for symbols.
        let is_padded = text.starts_with("    ");
        may_be_table |= is_padded || !faults.is_empty();
        if pairs.done() == count && !is_padded {
            break;
        }
        let is_due = may_be_table && (lines < RETRIED_LINES || lines.abs_diff(count) < 4);
        if is_due && let Some(table) = whole_table(&text, count) {
            return Ok(accept(table));
        }
        if pairs.done() == count {
            break;
        }
        // A script's faults wait, since they may turn out to be a table's first lines.
        if keyboard.is_terminal() {
            let is_fine = is_due && as_table(&text).is_some();
            faults
                .drain(..)
                .filter(|_| !is_fine)
                .for_each(|fault| failure::report(&fault));
        }
        let Some(next) = keyboard.ask(&pairs.prompt())? else {
            break;
        };
        line = next;
    }
    faults.iter().for_each(failure::report);
    match pairs.done() {
        done if done == count => pairs.into_weights(),
        done => Err(anyhow!(
            "the input ends after {done} of {count} symbols and weights"
        )),
    }
}

/// `text` as a table of `count` symbols. Some layouts need that count to be told from others.
fn whole_table(text: &str, count: usize) -> Option<Noted<Weights>> {
    let is_whole = |table: &Noted<Weights>| table.value.rows().len() == count;
    let has_count = |table: &Noted<Weights>| table.messages.iter().any(|it| it.kind == Kind::Count);
    let counted = || as_table(&format!("{count}\n{text}")).filter(has_count);
    (as_table(text).filter(is_whole)).or_else(|| counted().filter(is_whole))
}

fn as_table(text: &str) -> Option<Noted<Weights>> {
    let mut options = weights::Options::default();
    options.encoding = Some(Encoding::UTF_8);
    weights::read(text.as_bytes(), &options).ok()
}

fn accept(table: Noted<Weights>) -> Weights {
    for message in table.messages.iter().filter(|it| it.kind != Kind::Count) {
        input::note("-".as_ref(), &message.to_string());
    }
    table.value
}
