//! A receiver and a sender each hear a script of forged messages: a kind, a length and that many
//! bytes. Neither may panic, and the receiver may not read or write outside what it has allowed.

#![no_main]

use std::collections::HashMap;
use std::time::Instant;

use bytes::Bytes;
use station_codec::{Codec, Coder};
use station_protocol::transfer::commit::{self, Delivered, Placed, Placing};
use station_protocol::transfer::receiver::{Known, Prepared};
use station_protocol::transfer::sender::{Found, Source, Status};
use station_protocol::transfer::{
    Choice, Commit, Plan, Receiver, Sender, Tuning, path, receiver, sender,
};
use station_protocol::{Block, Event, Greeting, Kind, Link, Message, Transfer, frame};

const BASE: u64 = 100;

libfuzzer_sys::fuzz_target!(|script: &[u8]| {
    let (mut script, now, mut coder) = (script, Instant::now(), Coder::default());
    let mut tuning = Tuning::default();
    (tuning.packed, tuning.delta) = (40, 16);
    let (mut receiver, mut sender) = (Receiver::new(tuning, 2, now), Sender::new(tuning, 2, now));
    sender.handle_path(1, "d".into());
    sender.handle_pipe(2, "p".into(), [0; 16]);
    sender.handle_connection(Some(2));
    let mut link = Link::up_to(2, &Greeting::new("fuzz".into(), [0; 32], 1), now);
    let mut input = link.poll_transmit(now).unwrap()[..].into();
    link.poll_event(&mut input).unwrap();
    let mut room = HashMap::new();

    while let [kind, length, rest @ ..] = script {
        let (data, later) = rest.split_at(rest.len().min(usize::from(*length)));
        script = later;
        drive_sender(&mut sender, &mut coder, now);
        // Blocks are made here, so that their checksums do not keep the fuzzer out.
        let (id, block) = (
            u64::from(kind >> 4),
            Block::encode(&mut coder, Codec::Stored, data),
        );
        let message = match kind % 8 {
            0 => Message::Transfer(Transfer::Pack { block }),
            1 => Message::Transfer(Transfer::List {
                id,
                tags: vec![0; 8 * id as usize].into(),
                block,
            }),
            2 => Message::Transfer(Transfer::Block {
                id,
                offset: 0,
                block,
            }),
            _ => frame::decode(data).unwrap_or(Message::Heartbeat),
        };
        input.extend_from_slice(&frame::encode(&message));
        match link.poll_event(&mut input) {
            Ok(Some(Event::Reply(reply))) => sender.handle_reply(reply, now),
            Ok(Some(Event::Transfer(transfer))) => {
                let mut content = Vec::new();
                let decoded = transfer
                    .block()
                    .map_or(Ok(()), |it| it.decode(&mut coder, &mut content));
                if receiver
                    .handle_transfer(transfer, decoded.map(|()| content.into()), now)
                    .is_err()
                {
                    break;
                }
                drive_receiver(&mut receiver, &mut room);
            }
            Ok(_) => {}
            Err(_) => break,
        }
    }
    receiver.handle_closed(false);
    drive_receiver(&mut receiver, &mut room);
});

/// `room` has what each open transfer may still write.
fn drive_receiver(receiver: &mut Receiver, room: &mut HashMap<u64, u64>) {
    use receiver::Action;
    let (kind, saved_as, hash, stamp) = (Kind::File(BASE), Bytes::from("a"), [0; 32], [0; 16]);
    let base = Delivered {
        id: 0,
        kind,
        saved_as,
        size: BASE,
        hash,
        stamp,
        made: true,
    };
    while let Some(action) = receiver.poll_action() {
        match action {
            Action::LookUp(queries) => {
                let known = Known {
                    progress: None,
                    earlier: Some((base.clone(), true)),
                    twin: Some(base.clone()),
                };
                receiver.handle_known(vec![known; queries.len()]);
            }
            Action::Prepare { id, offer, .. } => {
                path::check(&offer.path).unwrap();
                room.insert(id, offer.expected().unwrap_or(u64::MAX));
                receiver.handle_prepared(id, Ok(Prepared::default()));
            }
            Action::Write { id, content } => {
                room.insert(id, room[&id].checked_sub(content.len() as u64).unwrap());
                receiver.handle_written(id, Ok(()));
            }
            Action::Sign {
                id, block, count, ..
            } => {
                assert!((block * count) as u64 <= BASE);
                receiver.handle_signed(id, Ok((block, Bytes::new())));
            }
            Action::Read {
                id, offset, length, ..
            } => {
                assert!(offset + length as u64 <= BASE);
                receiver.handle_read(id, Ok(vec![0; length].into()));
            }
            Action::Commit(job) => {
                path::check(&job.offer.path).unwrap();
                let mut commit = Commit::new(vec![job], 2, true);
                while let Some(action) = commit.poll_action() {
                    if let commit::Action::Place(at, job, _) = action {
                        commit.handle_placed(
                            at,
                            Ok(Placed {
                                saved_as: job.offer.path,
                                stamp,
                                how: Placing::Made,
                            }),
                        );
                    }
                }
            }
            _ => {}
        }
    }
}

/// The folder holds files of zeros, each as long as ten times its path.
fn drive_sender(sender: &mut Sender, coder: &mut Coder, now: Instant) {
    use sender::Action;
    let plan = Plan::fixed(Choice {
        coding: Codec::Stored.into(),
        length: 64,
        count: 1,
    });
    let status = |path: &[u8]| Status {
        size: 10 * path.len() as u64,
        ..Status::default()
    };
    for _ in 0..20 {
        while let Some(action) = sender.poll_action() {
            match action {
                Action::Walk(job) => {
                    let found = |(path, what): (&'static str, _)| Found {
                        path: path.into(),
                        source: [0; 16],
                        status: status(path.as_bytes()),
                        what,
                    };
                    let all = [
                        ("d/a", Source::File(None)),
                        ("d/a-large-file", Source::File(None)),
                        ("d", Source::Folder),
                    ];
                    sender.handle_found(job, all.map(found).into(), true);
                }
                Action::Read {
                    ids,
                    path,
                    offset,
                    length,
                } => {
                    assert!(offset + length as u64 <= status(&path).size);
                    sender.handle_read(ids.id, Ok((vec![0; length].into(), status(&path))));
                }
                Action::Hash { ids, path, .. } => {
                    sender.handle_hash(ids.id, Ok(([0; 32], status(&path))))
                }
                Action::Take { id, length } => {
                    sender.handle_piped(id, Ok((vec![0; length].into(), true)))
                }
                Action::Code(choice, drafts) => {
                    sender.handle_coded(
                        drafts
                            .into_iter()
                            .map(|it| it.code(coder, choice.coding))
                            .collect(),
                    );
                }
                _ => {}
            }
        }
        if !sender.handle_ready(plan, now) {
            return;
        }
    }
    // New input may only come once no action is left.
    drive_sender(sender, coder, now);
}
