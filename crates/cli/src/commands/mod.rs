//! One file a subcommand.

mod completions;

#[derive(clap::Subcommand)]
pub enum Command {
    Completions(completions::Arguments),
}

impl Command {
    pub fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Completions(arguments) => completions::run(arguments),
        }
    }
}
