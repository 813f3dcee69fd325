//! One file a subcommand.

mod completions;
mod decode;
mod encode;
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
            Self::Completions(arguments) => completions::run(arguments),
        }
    }
}
