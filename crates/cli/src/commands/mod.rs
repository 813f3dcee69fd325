//! One file a subcommand.

mod compare;
mod completions;
pub mod compress;
mod decode;
pub mod decompress;
mod encode;
mod info;
mod menu;
mod print;
mod tree;

#[derive(clap::Subcommand)]
pub enum Command {
    Tree(tree::Arguments),
    Encode(encode::Arguments),
    Decode(decode::Arguments),
    Print(print::Arguments),
    Menu(menu::Arguments),
    Compress(compress::Arguments),
    Decompress(decompress::Arguments),
    Info(info::Arguments),
    Compare(compare::Arguments),
    Completions(completions::Arguments),
}

impl Command {
    pub fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Tree(arguments) => tree::run(arguments),
            Self::Encode(arguments) => encode::run(arguments),
            Self::Decode(arguments) => decode::run(arguments),
            Self::Print(arguments) => print::run(arguments),
            Self::Menu(arguments) => menu::run(arguments),
            Self::Compress(arguments) => compress::run(arguments),
            Self::Decompress(arguments) => decompress::run(arguments),
            Self::Info(arguments) => info::run(arguments),
            Self::Compare(arguments) => compare::run(arguments),
            Self::Completions(arguments) => completions::run(arguments),
        }
    }
}
