//! Lists and packs. Each entry of a pack takes the steps of a file with an offer of its own.

use bytes::Bytes;

use super::{Action, Asking, Known, Open, Query, Receiver, Step};
use crate::Error;
use crate::transfer::batch::{self, Body, Entry, Record, TAG, answer};
use crate::transfer::commit::{Delivered, Job, Task};
use crate::transfer::{Failure, Fault, Kind, Offer, Reply, path};

impl Receiver {
    pub(super) fn ask_for_list(
        &mut self,
        id: u64,
        entries: Vec<Entry<u64>>,
        tags: Bytes,
    ) -> Result<(), Error> {
        if tags.len() != TAG * entries.len() {
            return Err(Error::Malformed);
        }
        let queries = entries.iter().zip(tags.as_chunks().0);
        let queries = queries.map(|(entry, tag)| query(&entry.path, entry.value, tag));
        self.actions.push_back(Action::LookUp(queries.collect()));
        self.asking = Some(Asking::List(id, entries, tags));
        Ok(())
    }

    pub(super) fn answer_list(
        &mut self,
        id: u64,
        entries: Vec<Entry<u64>>,
        tags: &[u8],
        known: impl Iterator<Item = Known>,
    ) {
        let (mut answers, mut hashes) = (Vec::new(), Vec::new());
        for (
            (
                Entry {
                    ids,
                    path,
                    value: size,
                    ..
                },
                tag,
            ),
            known,
        ) in entries.into_iter().zip(tags.chunks(TAG)).zip(known)
        {
            self.note_folder(ids, &path);
            answers.push(match same(&known, ids.id, size, tag) {
                Some(same) if same.saved_as == path => {
                    hashes.push(same.hash);
                    self.report_unchanged(ids, path.clone(), path, size, same.id);
                    answer::HAVE
                }
                Some(_) => answer::TWIN,
                None if known.twin.is_some() => answer::TWIN,
                None => match known.earlier {
                    Some((base, true)) if size.min(base.size) >= self.tuning.delta => answer::BASE,
                    _ => answer::WANT,
                },
            });
        }
        let (answers, proof) = (answers.into(), batch::proof(hashes.iter()));
        self.actions
            .push_back(Action::Reply(Reply::Listed { id, answers, proof }));
    }

    pub(super) fn ask_for_pack(&mut self, entries: Vec<Entry<Record>>) {
        let twins = entries.iter().filter_map(|entry| match &entry.value.body {
            Body::Twin { size, check } => Some(query(&entry.path, *size, check.first_chunk()?)),
            _ => None,
        });
        let queries: Vec<_> = twins.collect();
        if queries.is_empty() {
            return self.unpack(entries, std::iter::empty());
        }
        self.actions.push_back(Action::LookUp(queries));
        self.asking = Some(Asking::Pack(entries));
    }

    /// `known` has an answer for each twin.
    pub(super) fn unpack(
        &mut self,
        entries: Vec<Entry<Record>>,
        mut known: impl Iterator<Item = Known>,
    ) {
        for entry in entries {
            let is_twin = matches!(entry.value.body, Body::Twin { .. });
            let known = is_twin.then(|| known.next()).flatten().unwrap_or_default();
            self.steps.push_back(Step::Record(Box::new((entry, known))));
        }
    }

    pub(super) fn take_record(&mut self, entry: Entry<Record>, known: Known) {
        let Entry {
            ids,
            path,
            value:
                Record {
                    modified,
                    mode,
                    body,
                },
            content,
        } = entry;
        let id = ids.id;
        self.discard(id);
        if let Err(failure) = path::check(&path) {
            return self.refuse(ids, path, failure);
        }
        let offer = |kind| Offer {
            modified,
            mode,
            eager: true,
            ..Offer::new(path.clone(), kind, [0; 16])
        };
        let commit = |kind, task| {
            Action::Commit(Job {
                ids,
                offer: offer(kind),
                packed: true,
                task,
            })
        };
        let (size, check, base, step) = match body {
            Body::Folder(totals) => {
                self.folders.retain(|folder| folder.0 != id);
                return self
                    .actions
                    .push_back(commit(Kind::Folder, Task::Folder(totals)));
            }
            Body::Link(target) if path::stays_inside(&path, &target) => {
                return self
                    .actions
                    .push_back(commit(Kind::Link, Task::Link(target)));
            }
            Body::Link(_) => {
                let reason = "refused: a link that may lead out of its folder";
                return self.refuse(ids, path, Failure::new(Fault::Refused, reason));
            }
            Body::File { size, check } => (
                size,
                check,
                None,
                Step::Write {
                    id,
                    offset: 0,
                    content: Ok(content),
                    coded: size,
                },
            ),
            Body::Twin { size, check } => {
                if let Some(same) = same(&known, id, size, &check) {
                    return self.confirm(
                        ids,
                        &offer(Kind::File(size)),
                        same.saved_as.clone(),
                        size,
                        same.id,
                    );
                }
                let Some(twin) = known.twin.filter(|it| it.hash.starts_with(&check)) else {
                    return self.refuse(
                        ids,
                        path,
                        Failure::new(Fault::Stale, "its twin has changed"),
                    );
                };
                (
                    size,
                    check,
                    Some(twin),
                    Step::Copy {
                        id,
                        offset: 0,
                        from: 0,
                        length: size,
                    },
                )
            }
        };
        let mut open = Open::new(ids, offer(Kind::File(size)), self.now);
        (open.packed, open.base) = (true, base);
        self.prepare(open, 0, 0);
        self.steps.push_front(Step::End {
            id,
            size,
            check: check.into(),
        });
        if size > 0 {
            self.steps.push_front(step);
        }
    }
}

fn query(path: &Bytes, size: u64, tag: &[u8; TAG]) -> Query {
    Query {
        path: path.clone(),
        source: None,
        size: Some(size),
        tag: Some(*tag),
    }
}

/// The earlier delivery under this path, if it had this content. One that came under this very
/// `id` has arrived, whatever its user has done with it since.
fn same<'a>(known: &'a Known, id: u64, size: u64, check: &[u8]) -> Option<&'a Delivered> {
    let (earlier, intact) = known.earlier.as_ref()?;
    let is_same = earlier.size == size && earlier.hash.starts_with(check);
    (is_same && (*intact || earlier.id == id)).then_some(earlier)
}
