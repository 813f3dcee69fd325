//! The drawing and the code table, in columns that line up for wide characters too.

use std::fmt::{self, Display};

use station_codec::{Alphabet, Tree};
use unicode_width::UnicodeWidthStr;

use crate::{Row, Summary, symbol, weights};

/// Leaves line up down to this depth. Beyond it, that would push every line off the screen.
const ALIGNED_LEVELS: usize = 24;

/// The root at the left, and one leaf a line with its weight and code.
pub(super) fn draw(tree: &Tree, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    let columns = Columns::fitting(Row::all(tree), 0);
    let levels = tree.height().min(ALIGNED_LEVELS);
    // For each level above the node in hand, whether its 1 branch is still to come.
    let mut open: Vec<bool> = Vec::new();
    let mut pending = Vec::new();
    let mut node = tree.root();
    f.write_str("─")?;
    loop {
        let (zero, one) = (node.child(false), node.child(true));
        if let Some(first) = zero.or(one) {
            let forks = zero.is_some() && one.is_some();
            let joint = if forks { '┬' } else { '─' };
            write!(f, "{joint}{}─", u8::from(zero.is_none()))?;
            open.push(forks);
            pending.extend(one.filter(|_| forks));
            node = first;
            continue;
        }
        if let Some(leaf) = node.leaf() {
            write!(f, "{} ", "───".repeat(levels.saturating_sub(node.depth())))?;
            let name = symbol::name_in(leaf.symbol, tree.names());
            columns.write(f, &name, &weight_text(leaf.weight), node.code())?;
        }
        let Some(next) = pending.pop() else { break };
        open.truncate(next.depth() - 1);
        f.write_str(" ")?;
        for &is_open in &open {
            f.write_str(if is_open { "│  " } else { "   " })?;
        }
        f.write_str("└1─")?;
        open.push(false);
        node = next;
    }
    write!(f, "\n{}", Summary::of(tree).in_full())
}

/// `rows` under the headings `symbol`, `weight` and `code`.
pub fn table(rows: impl Iterator<Item = Row> + Clone) -> impl Display {
    table_under("symbol", rows)
}

/// The table and the figures. Its first heading tells a reader whether the symbols are names.
pub(super) fn code_table(tree: &Tree, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    let row = |mut row: Row| {
        if row.name.starts_with(['"', '\'', '“', '‘']) && row.name.chars().nth(1).is_some() {
            row.name = weights::in_quotes(&row.name);
        }
        row
    };
    let heading = match tree.alphabet() {
        Alphabet::Names => "name",
        _ => "symbol",
    };
    write!(
        f,
        "{}\n{}",
        table_under(heading, Row::all(tree).map(row)),
        Summary::of(tree).in_full()
    )
}

fn table_under(heading: &str, rows: impl Iterator<Item = Row> + Clone) -> impl Display {
    let columns = Columns::fitting(rows.clone(), "symbol".len());
    fmt::from_fn(move |f| {
        columns.write(f, heading, "weight", "code")?;
        let mut rows = rows.clone();
        rows.try_for_each(|row| columns.write(f, &row.name, &weight_text(row.weight), row.code))
    })
}

struct Columns {
    name: usize,
    weight: usize,
}

impl Columns {
    fn fitting(rows: impl Iterator<Item = Row>, least: usize) -> Self {
        let (mut name, mut weight) = (least, least);
        for row in rows {
            name = name.max(row.name.width());
            weight = weight.max(weight_text(row.weight).len());
        }
        Self { name, weight }
    }

    fn write(
        &self,
        f: &mut fmt::Formatter<'_>,
        name: &str,
        weight: &str,
        code: impl Display,
    ) -> fmt::Result {
        let width = self.name - name.width() + self.weight;
        writeln!(f, "{name}  {weight:>width$}  {code}")
    }
}

fn weight_text(weight: Option<f64>) -> String {
    weight.map_or("-".into(), weights::format)
}
