//! An offer's answer: the receiver has it, has a part of it, has an earlier version, or has nothing.

use bytes::Bytes;

use super::{Action, Asking, Known, Open, Prepared, Query, Receiver, Request};
use crate::limits;
use crate::transfer::commit::{Job, Task};
use crate::transfer::{
    Failure, Fault, Ids, Kind, Offer, Outcome, Reply, What, delta, path, prefix,
};

impl Receiver {
    /// Takes what [`Action::Prepare`] asked for.
    pub fn handle_prepared(&mut self, id: u64, prepared: Result<Prepared, Failure>) {
        let Prepared { offset, hasher } = match prepared {
            Ok(prepared) => prepared,
            Err(failure) => return self.fail(id, failure),
        };
        let Some(open) = self.open.get_mut(&id) else {
            return;
        };
        (open.offset, open.checkpoint.0) = (offset, offset);
        open.hasher = match offset {
            0 => Some(Box::default()),
            _ => hasher.filter(|hasher| hasher.count() == offset),
        };
        if open.offer.eager {
            return;
        }
        // A crash came between naming the pipe's file and recording that.
        if let Some((size, hash)) = open.ended.filter(|ended| ended.0 != offset) {
            let job = open.job(Task::Find { size, hash });
            self.open.remove(&id);
            return self
                .actions
                .extend([Action::Discard(id), Action::Commit(job)]);
        }
        open.base.take_if(|_| offset > 0);
        self.actions
            .push_back(match (open.base.clone(), open.offer.kind) {
                (Some(base), Kind::File(size)) => {
                    // The signature must not be large beside the file that it is to shrink.
                    let length = base.size.min(size.saturating_mul(4));
                    let block = delta::block_length(length);
                    let count = (length / block as u64).min(limits::SUMS as u64) as usize;
                    Action::Sign {
                        id,
                        base,
                        block,
                        count,
                    }
                }
                _ => Action::Reply(Reply::Start { id, offset }),
            });
    }

    /// Takes what [`Action::Sign`] asked for: the block length and the sums.
    pub fn handle_signed(&mut self, id: u64, signed: Result<(usize, Bytes), Failure>) {
        self.actions.push_back(Action::Reply(match signed {
            Ok((block, sums)) => Reply::Base {
                id,
                block: block as u32,
                sums,
            },
            Err(_) => Reply::Start { id, offset: 0 },
        }));
    }

    pub(super) fn take_offer(&mut self, request: Box<Request>) {
        let (ids, offer) = (request.ids, &request.offer);
        let replaced = self
            .discard(ids.id)
            .filter(|it| it.offer.path == offer.path);
        if let Err(failure) = path::check(&offer.path) {
            return self.refuse(ids, offer.path.clone(), failure);
        }
        self.note_folder(ids, &offer.path);
        if offer.kind == Kind::Folder {
            let (offer, task) = (request.offer, Task::Folder(None));
            self.actions.push_back(Action::Commit(Job {
                ids,
                offer,
                packed: false,
                task,
            }));
        } else if self.open.len() >= limits::OPEN_TRANSFERS {
            let failure = Failure::new(Fault::Refused, "too many transfers are open");
            self.refuse(ids, request.offer.path, failure);
        } else if offer.eager {
            // The source has changed before its first byte, and the signature still holds.
            let room = room(&request);
            let mut open = Open::new(ids, request.offer, self.now);
            open.base = replaced.and_then(|it| it.base);
            self.prepare(open, 0, room);
        } else {
            self.actions.push_back(Action::LookUp(vec![Query {
                path: offer.path.clone(),
                source: Some(offer.source),
                size: offer.expected().filter(|_| request.delta),
                tag: request.hash.as_ref().map(prefix),
            }]));
            self.asking = Some(Asking::Offer(request));
        }
    }

    pub(super) fn decide(&mut self, request: Request, mut known: Known) {
        known.twin.take_if(|_| !request.twin);
        let (
            room,
            Request {
                ids, offer, hash, ..
            },
        ) = (room(&request), request);
        let progress = known.progress.filter(|it| it.0.version == offer.version);
        // Version 2 goes by the hash, since a file system's stamps may miss a change.
        if let Some((progress, intact)) = &progress
            && let Some((saved_as, _)) = &progress.saved
            && (progress.id == ids.id || (*intact && self.version == 1))
        {
            return self.confirm(ids, &offer, saved_as.clone(), progress.synced, progress.id);
        }
        let earlier = known.earlier.filter(|it| it.1).map(|it| it.0);
        if let Some(same) = earlier.as_ref().filter(|it| Some(it.hash) == hash) {
            return self.confirm(ids, &offer, same.saved_as.clone(), same.size, same.id);
        }
        let progress = progress.map(|it| it.0).filter(|it| it.saved.is_none());
        let may_be_here = [&earlier, &known.twin]
            .into_iter()
            .flatten()
            .any(|it| Some(it.size) == offer.expected());
        if hash.is_none() && progress.is_none() && may_be_here {
            return self
                .actions
                .push_back(Action::Reply(Reply::Ask { id: ids.id }));
        }
        let mut open = Open::new(ids, offer, self.now);
        let twin = known.twin.filter(|it| Some(it.hash) == hash);
        open.base = twin.or(earlier).filter(|it| it.size >= self.tuning.delta);
        open.ended = progress.as_ref().and_then(|it| Some((it.synced, it.hash?)));
        self.prepare(open, progress.map_or(0, |it| it.synced), room);
    }

    pub(super) fn prepare(&mut self, open: Open, keep: u64, room: u64) {
        let (id, offer) = (open.ids.id, open.offer.clone());
        self.actions.push_back(Action::Prepare {
            id,
            offer,
            keep,
            room,
        });
        self.open.insert(id, open);
    }

    /// Answers an offer of what is here already.
    pub(super) fn confirm(
        &mut self,
        ids: Ids,
        offer: &Offer,
        saved_as: Bytes,
        size: u64,
        arrived_as: u64,
    ) {
        self.report_unchanged(ids, offer.path.clone(), saved_as.clone(), size, arrived_as);
        self.actions.push_back(Action::Reply(Reply::Saved {
            id: ids.id,
            path: saved_as,
        }));
    }

    /// A sender that has missed our answer asks again under the same id, and that is no news.
    pub(super) fn report_unchanged(
        &mut self,
        ids: Ids,
        path: Bytes,
        saved_as: Bytes,
        bytes: u64,
        arrived_as: u64,
    ) {
        if arrived_as != ids.id {
            let (kind, saved, unchanged) = (Kind::File(bytes), 0, true);
            let what = What::Delivered {
                kind,
                saved_as,
                bytes,
                saved,
                unchanged,
            };
            self.actions
                .push_back(Action::Report(Outcome { ids, path, what }));
        }
    }
}

/// The bytes that the file will take on the disk, as far as that is known.
fn room(request: &Request) -> u64 {
    request.offer.expected().unwrap_or(0).min(request.allocated)
}
