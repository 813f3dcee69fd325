//! `-1` to `-9`, as one value. The last one given holds, also over `--fast` and `--best`.

use clap::{Arg, ArgAction, ArgMatches, Command};
use station_codec::Level;

const DIGITS: [&str; 9] = ["1", "2", "3", "4", "5", "6", "7", "8", "9"];

#[derive(Default)]
pub struct LevelFlags(pub Level);

impl clap::Args for LevelFlags {
    fn augment_args(command: Command) -> Command {
        let flag = |(digit, short): (&'static str, char)| {
            let help = match short {
                '1' => Some("The quickest level of auto and lz; -3 is the default"),
                '9' => Some("The smallest; -2 to -8 lie between"),
                _ => None,
            };
            (Arg::new(digit).short(short).action(ArgAction::SetTrue))
                .overrides_with_all(DIGITS.into_iter().chain(["fast", "best"]))
                .help(help.unwrap_or_default())
                .hide(help.is_none())
        };
        // zstd wants this before its highest levels.
        let ultra = Arg::new("ultra").long("ultra").action(ArgAction::SetTrue);
        (command.args(DIGITS.into_iter().zip('1'..).map(flag))).arg(ultra.hide(true))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for LevelFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given = (1..).zip(DIGITS).find(|(_, digit)| matches.get_flag(digit));
        Ok(Self(
            given.map_or(Level::DEFAULT, |(number, _)| Level::new(number)),
        ))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|new| *self = new)
    }
}
