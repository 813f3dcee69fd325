//! Cancelling from either end, through the library.

use std::path::Path;

use station_daemon::{Config, Dial, ErrorKind, Event, Events, Listen, SendOptions, Station};

use super::{names, noise};
use crate::scratch::{PATIENCE, Scratch};

fn start(home: &Path, inbox: &Path) -> (Station, Events) {
    let mut config = Config::new(home, Some(inbox.into()));
    (config.plaintext, config.rate) = (true, 200_000.try_into().ok());
    Station::start(config).unwrap()
}

async fn next<T>(events: &mut Events, pick: impl Fn(Event) -> Option<T>) -> T {
    loop {
        let event = tokio::time::timeout(PATIENCE, events.recv()).await;
        if let Some(picked) = pick(event.unwrap().unwrap()) {
            return picked;
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_file_or_folder_that_either_end_cancels_fails_at_both_and_leaves_nothing() {
    for (path, by_sender) in [("d", true), ("d", false), ("d/big", true), ("d/big", false)] {
        let scratch = Scratch::new();
        scratch.write("d/big", noise(20_000_000, 1));
        let (receiver, mut heard) = start(&scratch.path("l"), &scratch.path("inbox"));
        let (sender, mut said) = start(&scratch.path("a"), &scratch.path("unused"));
        let address = receiver.listen({
            let mut listen = Listen::default();
            (listen.port, listen.bind) = (0, Some("127.0.0.1".into()));
            listen
        });
        let _call = sender.connect(Dial::new(address.unwrap().to_string().parse().unwrap()));
        let handle = sender
            .start_path(None, &scratch.path(path), SendOptions::default())
            .await
            .unwrap();
        next(&mut heard, |event| {
            matches!(event, Event::Progress { .. }).then_some(())
        })
        .await;
        match by_sender {
            true => handle.cancel().await,
            false => receiver.cancel(None, Some(handle.id())).await.unwrap(),
        }
        let failure = |event| match event {
            Event::Error { kind, transfer, .. } => Some((kind, transfer)),
            _ => None,
        };
        let failures = tokio::join!(next(&mut said, failure), next(&mut heard, failure));
        assert_eq!(
            <[_; 2]>::from(failures),
            [(ErrorKind::Cancelled, Some(handle.id())); 2]
        );
        assert_eq!(names(&scratch.path("inbox")), [""; 0]);
    }
}
