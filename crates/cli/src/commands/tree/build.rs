use std::path::PathBuf;

use station_codec::{Symbol, Tree};
use station_legacy::pyqt;
use station_workbench::text::Encoding;
use station_workbench::tree_file;
use station_workbench::weights::{self, Decimal};

use crate::input;
use crate::save::Destination;

/// Build a tree from a text or from a table of weights
#[derive(clap::Args)]
#[command(after_help = "Examples:
  station tree build poem.txt -o poem.tree
  station tree build --weights letters.csv --escape -o letters.tree")]
pub struct Arguments {
    /// The text whose symbols are counted; - is stdin
    #[arg(default_value = "-", conflicts_with = "weights")]
    text: PathBuf,

    /// Take the weights from this table, or from another tree file
    #[arg(long, value_name = "FILE")]
    weights: Option<PathBuf>,

    /// Write the tree file here instead of to stdout
    #[arg(short, long, value_name = "TREE")]
    output: Option<PathBuf>,

    /// Take bytes as the symbols, not characters
    #[arg(long)]
    bytes: bool,

    /// Add a leaf that can code any symbol which the tree lacks
    #[arg(long)]
    escape: bool,

    /// Follow the PyQt station's rule, which is often not optimal
    #[arg(long, conflicts_with_all = ["bytes", "escape"])]
    legacy: bool,

    /// The file's encoding, such as utf-16le, gb18030 or big5 [default: detected]
    #[arg(long, value_name = "NAME")]
    encoding: Option<Encoding>,

    /// The table's decimal mark [default: inferred]
    #[arg(long, value_name = "MARK", requires = "weights")]
    decimal: Option<Mark>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Mark {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

pub fn run(arguments: Arguments) -> anyhow::Result<()> {
    let source = arguments.weights.as_ref().unwrap_or(&arguments.text);
    let destination = Destination::new(arguments.output.as_deref(), &[source])?;
    let mut options = weights::Options::default();
    options.encoding = arguments.encoding;
    options.bytes = arguments.bytes;
    options.fold_crlf = arguments.legacy;
    options.decimal = arguments.decimal.map(|mark| match mark {
        Mark::Point => Decimal::Point,
        Mark::Comma => Decimal::Comma,
    });
    let mut weights = input::parse(source, |file| match arguments.weights {
        Some(_) => weights::read(file, &options),
        None => weights::count(file, &options),
    })?;
    if arguments.escape && weights.get(Symbol::Escape).is_none() {
        weights.set(Symbol::Escape, 0.0)?;
    }
    let tree = match arguments.legacy {
        true => pyqt::build_tree(&weights),
        false => Tree::build(&weights),
    };
    let tree = tree.map_err(|error| input::placed(source, &error.into()))?;
    destination.show(tree_file::write(&tree))
}
