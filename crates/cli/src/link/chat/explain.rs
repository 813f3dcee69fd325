//! A tree and a ciphertext, laid out to be read on a screen of a given size.

use std::fmt::Write;

use station_codec::{Node, Symbol, Tree};
use station_workbench::show::{Format, show};
use station_workbench::symbol;
use unicode_width::UnicodeWidthStr;

#[derive(Clone, Copy)]
pub struct Size {
    pub columns: usize,
    pub rows: usize,
}

impl Size {
    /// The terminal's, less a margin for the prompt and the command.
    pub fn of_screen() -> Self {
        let size = crossterm::terminal::size().ok();
        let (columns, rows) = size.filter(|it| it.0 > 0 && it.1 > 0).unwrap_or((80, 24));
        Self {
            columns: usize::from(columns).saturating_sub(1),
            rows: usize::from(rows).saturating_sub(3).max(3),
        }
    }
}

/// Each symbol of `text` above its code.
pub fn bits(tree: &Tree, text: &[u8], size: Size) -> String {
    let mut symbols = tree.alphabet().symbols(text).peekable();
    let mut lines = Vec::new();
    while symbols.peek().is_some() && lines.len() + 2 < size.rows {
        let (mut names, mut codes) = (String::from(" "), String::from(" "));
        while let Some(&symbol) = symbols.peek() {
            let (name, code) = (name(symbol), code(tree, symbol));
            let width = name.width().max(code.len());
            if codes.len() > 1 && codes.len() + 1 + width > size.columns {
                break;
            }
            let _ = write!(names, " {}", pad(&name, width));
            let _ = write!(codes, " {code:width$}");
            symbols.next();
        }
        lines.extend([names, codes].map(|line| line.trim_end().to_owned()));
    }
    if let left @ 1.. = symbols.count() {
        lines.push(format!("  and {left} more symbols"));
    }
    lines.join("\n")
}

/// The commonest symbols and their codes, and the drawing too if there is room for it.
pub fn tree(tree: &Tree, size: Size) -> String {
    let mut leaves: Vec<Node<'_>> = tree.nodes().filter(|it| it.leaf().is_some()).collect();
    // They come by depth, which is the best guess where there are no weights.
    let weight = |node: &Node<'_>| node.leaf().and_then(|leaf| leaf.weight).unwrap_or(0.0);
    leaves.sort_by(|a, b| weight(b).total_cmp(&weight(a)));

    let mut lines = vec![format!(
        "a tree of {} leaves, the commonest first:",
        leaves.len()
    )];
    let cell = |node: &Node<'_>| Some((name(node.leaf()?.symbol), node.code().to_string()));
    let most = size.rows * size.columns / 4;
    let cells: Vec<_> = leaves.iter().take(most).filter_map(cell).collect();
    // The most columns for which the cells that they would show are narrow enough.
    let layout = |count: usize| {
        let shown = &cells[..cells.len().min(count * (size.rows - 2))];
        let widest = |part: fn(&(String, String)) -> usize| shown.iter().map(part).max();
        let (names, codes) = (widest(|it| it.0.width())?, widest(|it| it.1.len())?);
        (count * (names + codes + 3) <= size.columns).then_some((count, shown, names, codes))
    };
    let (count, shown, names, codes) = (1..=8).rev().find_map(layout).unwrap_or((1, &[], 0, 0));
    for row in shown.chunks(count) {
        let cell =
            |(name, code): &(String, String)| format!("  {} {code:codes$}", pad(name, names));
        lines.push(row.iter().map(cell).collect::<String>().trim_end().into());
    }
    match leaves.len() - shown.len() {
        0 => lines.extend(drawing(tree, size, lines.len())),
        left => lines.push(format!("and {left} more; /save keeps them all")),
    }
    lines.join("\n")
}

fn drawing(tree: &Tree, size: Size, rows_taken: usize) -> Option<String> {
    let rows = size
        .rows
        .checked_sub(rows_taken)
        .filter(|&rows| tree.nodes().len() <= rows)?;
    let drawing = show(tree, Format::Text).ok()?.to_string();
    let fits =
        drawing.lines().count() <= rows && drawing.lines().all(|line| line.width() <= size.columns);
    fits.then(|| drawing.trim_end().into())
}

/// A symbol that the tree lacks has the escape's code and its own bytes.
fn code(tree: &Tree, symbol: Symbol) -> String {
    let code = tree.encode(symbol.bytes(&mut [0; 4]));
    code.map(|code| code.to_string()).unwrap_or_default()
}

fn name(symbol: Symbol) -> String {
    match symbol {
        Symbol::Char(' ') | Symbol::Byte(b' ') => "␣".into(),
        symbol => symbol::name(symbol),
    }
}

fn pad(text: &str, width: usize) -> String {
    format!("{text}{}", " ".repeat(width.saturating_sub(text.width())))
}
