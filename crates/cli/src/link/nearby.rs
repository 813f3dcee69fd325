//! The stations on this network, as `find` lists them and a bare `connect` offers them.

use std::io::{self, Write};
use std::time::Duration;

use anyhow::{anyhow, ensure};
use station_daemon::{Browser, Dial, Nearby, Records, default_home};
use tokio::time::{Instant, sleep_until};

use super::{options, question};

pub const NOBODY: &str = "no station answered on this network (mDNS, UDP port 5353)\n\
    hint: run `station listen` on the other machine. Where multicast is blocked, as on many guest \
    networks, give `station connect` the address that the listener shows, or use --relay";

/// A station is shown once it has been there this long, since its addresses come one by one.
const SETTLING_TIME: Duration = Duration::from_millis(200);
/// Long enough for a second question, in case the first was lost.
const OFFER_TIME: Duration = Duration::from_millis(1300);

/// Looks for as long as `wait`, and gives each station to `show` once, as soon as it can.
pub fn look(
    wait: Duration,
    mut show: impl FnMut(&Nearby) -> anyhow::Result<()>,
) -> anyhow::Result<Vec<Nearby>> {
    ensure!(
        options::discovery(),
        "discovery is off\nhint: unset STATION_DISCOVERY, or give `station connect` an address"
    );
    let paired = Records::open(&default_home()?)?.peers()?;
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    runtime.block_on(async {
        let end = Instant::now() + wait.min(Duration::from_secs(u32::MAX.into()));
        let (mut browser, mut shown) = (Browser::start()?, Vec::<Nearby>::new());
        while Instant::now() < end {
            let _ = tokio::time::timeout_at(end, browser.changed()).await;
            sleep_until(end.min(Instant::now() + SETTLING_TIME)).await;
            for station in browser.stations(&paired) {
                if !shown.iter().any(|it| is_same(it, &station)) {
                    show(&station)?;
                    shown.push(station);
                }
            }
        }
        Ok(shown)
    })
}

fn is_same(one: &Nearby, other: &Nearby) -> bool {
    let shares_address = one.addresses.iter().any(|it| other.addresses.contains(it));
    (&one.name, &one.key) == (&other.name, &other.key) && shares_address
}

pub fn line(station: &Nearby) -> String {
    let mark = match (station.paired, &station.key) {
        (true, _) => "paired",
        (false, None) => "plaintext",
        (false, Some(_)) => "",
    };
    let addresses: Vec<_> = station.addresses.iter().map(ToString::to_string).collect();
    format!("{:16}  {mark:9}  {}", station.name, addresses.join(" "))
}

/// Lists the stations nearby, and asks on the terminal which to call.
pub fn choose() -> anyhow::Result<Dial> {
    let mut count = 0;
    let stations = look(OFFER_TIME, |station| {
        count += 1;
        Ok(writeln!(io::stderr(), "{count:>3}  {}", line(station))?)
    })?;
    ensure!(!stations.is_empty(), NOBODY);
    let range = if count == 1 {
        "Enter for 1".into()
    } else {
        format!("1 to {count}")
    };
    loop {
        let answer = question::ask_on_terminal(&format!("which station? ({range}) "))?;
        ensure!(!answer.is_empty(), anyhow!("no station was chosen"));
        if let Some(station) = pick(&stations, answer.trim()) {
            return Ok(station.dial());
        }
    }
}

/// By its number, or by a name that only it has.
fn pick<'a>(stations: &'a [Nearby], answer: &str) -> Option<&'a Nearby> {
    let numbered = answer
        .parse()
        .ok()
        .and_then(|it: usize| stations.get(it.checked_sub(1)?));
    let mut named = stations
        .iter()
        .filter(|it| answer.is_empty() || it.name == answer);
    numbered.or(named.next().filter(|_| named.next().is_none()))
}
