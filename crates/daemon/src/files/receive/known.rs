//! What a peer has delivered before, and whether it is still in the inbox as it came.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

use bytes::Bytes;
use cap_fs_ext::{FollowSymlinks, OpenOptionsFollowExt, OpenOptionsSyncExt};
use cap_std::fs::OpenOptions;
use rayon::prelude::*;
use station_protocol::Kind;
use station_protocol::transfer::commit::Delivered;
use station_protocol::transfer::receiver::{Known, Query};
use station_protocol::transfer::{Hash, path, sign};

use super::Context;
use super::folder::{Folder, Folders};
use crate::Error;
use crate::files::name;
use crate::files::stamp::{stamp, stamp_of};
use crate::store::{deliveries, transfers};

/// Answers the receiver's questions from the store and the disk.
pub fn look_up(
    context: Context<'_>,
    folders: &mut Folders<'_>,
    queries: &[Query],
) -> Result<Vec<Known>, Error> {
    let (store, peer) = (&context.shared.store, context.peer);
    let stored = store.read(|db| {
        let find = |query: &Query| {
            let progress = query
                .source
                .map(|it| transfers::find(db, context.name_of(&it, &query.path)));
            let earlier = query.size.map(|_| deliveries::find(db, peer, &query.path));
            Ok((
                progress.transpose()?.flatten(),
                earlier.transpose()?.flatten(),
            ))
        };
        queries.iter().map(find).collect::<Result<Vec<_>, _>>()
    })?;
    let (mut known, mut touched) = (Vec::new(), Vec::new());
    for (query, (progress, earlier)) in queries.iter().zip(stored) {
        let progress = progress.map(|progress| {
            let is_there = |(saved_as, was): &(Bytes, [u8; 16])| {
                let (above, name) = path::split(saved_as);
                let now = folders
                    .find(above)
                    .map(|it| it.dir.symlink_metadata(name::from_bytes(name)));
                matches!(now, Some(Ok(now)) if stamp(&now) == *was)
            };
            let intact = progress.saved.as_ref().is_some_and(is_there);
            (progress, intact)
        });
        let earlier = earlier
            .filter(|it| matches!(it.kind, Kind::File(_)))
            .map(|mut earlier| {
                let was = earlier.stamp;
                let intact = is_intact(folders, &mut earlier);
                touched.extend(
                    (earlier.stamp != was).then(|| (query.path.clone(), was, earlier.stamp)),
                );
                (earlier, intact)
            });
        known.push(Known {
            progress,
            earlier,
            twin: None,
        });
    }
    if !touched.is_empty() {
        // So that they are not read again next time.
        store.run(move |db| {
            touched
                .iter()
                .try_for_each(|it| deliveries::restamp(db, peer, it))
        });
    }

    let twins = store.read(|db| {
        let find = |(query, known): (&Query, &Known)| {
            let is_same = |it: &Delivered| query.tag.is_some_and(|tag| it.hash.starts_with(&tag));
            match query.size {
                Some(size) if !matches!(&known.earlier, Some((it, true)) if is_same(it)) => {
                    deliveries::alike(db, peer, size, query.tag)
                }
                _ => Ok(Vec::new()),
            }
        };
        queries
            .iter()
            .zip(&known)
            .map(find)
            .collect::<Result<Vec<_>, _>>()
    })?;
    for (known, twins) in known.iter_mut().zip(twins) {
        known.twin = twins
            .into_iter()
            .find_map(|mut it| is_intact(folders, &mut it).then_some(it));
    }
    Ok(known)
}

/// Whether a file or link is as it was delivered. One whose stamp has changed, as it does with its
/// mode or its place, is read to find out, and `delivered` gets the new stamp.
pub fn is_intact(folders: &mut Folders<'_>, delivered: &mut Delivered) -> bool {
    let (above, name) = path::split(&delivered.saved_as);
    let Some(folder) = folders.find(above) else {
        return false;
    };
    let name = name::from_bytes(name);
    let is_untouched = || {
        folder
            .dir
            .symlink_metadata(&name)
            .is_ok_and(|it| stamp(&it) == delivered.stamp)
    };
    if folder.is_sure() && is_untouched() {
        return true;
    }
    let found = holds(
        &folder,
        &name,
        delivered.kind,
        (delivered.size, delivered.hash),
    );
    found.inspect(|found| delivered.stamp = found.0).is_some()
}

/// The stamp of what is at `name`, and the open file, if it has this kind and content.
pub fn holds(
    folder: &Folder,
    name: &OsStr,
    kind: Kind,
    (size, hash): (u64, Hash),
) -> Option<([u8; 16], Option<File>)> {
    let metadata = folder.dir.symlink_metadata(name).ok()?;
    let was = stamp(&metadata);
    if kind == Kind::Link {
        let target = folder.dir.read_link_contents(name).ok()?;
        return (blake3::hash(&name::bytes(target.as_os_str())) == hash).then_some((was, None));
    }
    let file =
        (metadata.is_file() && metadata.len() == size).then(|| open(folder, name).ok())??;
    let is_same = blake3::Hasher::new().update_reader(&file).ok()?.finalize() == hash;
    (is_same && stamp_of(&file) == Some(was)).then_some((was, Some(file)))
}

/// The sums of the first `count` blocks of `base`.
pub fn signature(
    folders: &mut Folders<'_>,
    base: &Delivered,
    block: usize,
    count: usize,
) -> io::Result<Bytes> {
    read_base(folders, base, |mut file| {
        let at_once = ((1 << 20) / block).clamp(1, count.max(1));
        let (mut sums, mut buffer) = (Vec::new(), vec![0; at_once * block]);
        for first in (0..count).step_by(at_once) {
            let content = &mut buffer[..at_once.min(count - first) * block];
            file.read_exact(content)?;
            sums.par_extend(
                content
                    .par_chunks(block)
                    .with_min_len((128 << 10) / block)
                    .map(sign),
            );
        }
        Ok(sums.into_flattened().into())
    })
}

pub fn read(
    folders: &mut Folders<'_>,
    base: &Delivered,
    offset: u64,
    length: usize,
) -> io::Result<Bytes> {
    read_base(folders, base, |mut file| {
        file.seek(SeekFrom::Start(offset))?;
        let mut content = Vec::with_capacity(length);
        file.take(length as u64).read_to_end(&mut content)?;
        Ok(content.into())
    })
}

/// What a user has written into a delivered file is not the peer's to learn, so a result counts
/// only if the file is still unchanged afterwards.
fn read_base(
    folders: &mut Folders<'_>,
    base: &Delivered,
    read: impl FnOnce(&File) -> io::Result<Bytes>,
) -> io::Result<Bytes> {
    let (above, name) = path::split(&base.saved_as);
    let file = open(
        &*folders.find(above).ok_or(io::ErrorKind::NotFound)?,
        &name::from_bytes(name),
    )?;
    let bytes = read(&file)?;
    match stamp_of(&file) == Some(base.stamp) {
        true => Ok(bytes),
        false => Err(io::Error::other("the earlier version has changed")),
    }
}

fn open(folder: &Folder, name: &OsStr) -> io::Result<File> {
    let mut options = OpenOptions::new();
    options.read(true).follow(FollowSymlinks::No).nonblock(true);
    Ok(folder.dir.open_with(name, &options)?.into_std())
}
