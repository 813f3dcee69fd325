//! The options that settle a doubt about a table.

use station_workbench::weights::{self, Decimal};

#[derive(clap::Args)]
pub struct TableOptions {
    /// The table's column of weights: its heading, or its number from 1 [default: inferred]
    #[arg(long, value_name = "NAME|N", requires = "weights")]
    column: Option<String>,

    /// How the table is laid out [default: inferred]
    #[arg(long, requires = "weights")]
    layout: Option<Layout>,

    /// What the symbols are, if not characters [default: inferred]
    #[arg(long, value_name = "KIND")]
    symbols: Option<Symbols>,

    /// The table's decimal mark [default: inferred]
    #[arg(long, value_name = "MARK", requires = "weights")]
    decimal: Option<Mark>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Layout {
    /// A symbol and its weight on each line
    Rows,
    /// A line of symbols over a line of weights
    Across,
    /// Symbols and weights in turn
    Pairs,
    /// Weights alone; the symbols are numbered
    Weights,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Symbols {
    /// Words, such as x1 or EOF; a text's words are counted
    Names,
    /// The numbers of characters: 107 is k
    Numbers,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Mark {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

impl TableOptions {
    pub fn resolve(&self) -> weights::Options {
        let mut options = weights::Options::default();
        options.column = self.column.clone();
        options.layout = self.layout.map(|layout| match layout {
            Layout::Rows => weights::Layout::Rows,
            Layout::Across => weights::Layout::Across,
            Layout::Pairs => weights::Layout::Pairs,
            Layout::Weights => weights::Layout::Weights,
        });
        options.symbols = self.symbols.map(|symbols| match symbols {
            Symbols::Names => weights::Symbols::Names,
            Symbols::Numbers => weights::Symbols::Numbers,
        });
        options.decimal = self.decimal.map(|mark| match mark {
            Mark::Point => Decimal::Point,
            Mark::Comma => Decimal::Comma,
        });
        options
    }
}
