//! Removes the partial files that nobody will come back for.

use std::collections::HashSet;
use std::path::Path;

use cap_fs_ext::DirExt;
use cap_std::fs::Dir;
use station_protocol::limits::DEPTH;

use super::partial;
use crate::store::{Store, transfers};
use crate::{hex, limits};

/// Removes the old partial files at the top of the inbox.
pub fn sweep_top(inbox: &Path) {
    if let Ok(root) = station_disk::open_folder(inbox) {
        let names = root
            .entries()
            .into_iter()
            .flatten()
            .flatten()
            .map(|it| it.file_name());
        for name in names.filter(|it| partial::is_reserved(it) && is_abandoned(&root, it.as_ref()))
        {
            partial::remove_unused(&root, &name);
        }
    }
}

/// Removes the old partial files that the store knows of, and in the folders that a crash has
/// interrupted, those that it does not know of: they can't resume.
pub fn sweep_known(store: &Store) {
    let Ok((partials, folders)) =
        store.read(|db| Ok((transfers::partials(db)?, transfers::entered(db)?)))
    else {
        return;
    };
    for file in partials
        .iter()
        .filter_map(|it| Some(&it.partial.as_ref()?.file))
    {
        let folder = file
            .parent()
            .and_then(|it| station_disk::open_folder(it).ok());
        if folder
            .zip(file.file_name())
            .is_some_and(|(folder, name)| is_abandoned(&folder, name.as_ref()))
        {
            remove_partial(file);
        }
    }
    let known = partials.iter().map(|it| hex(&it.name)).collect();
    for (connection, path) in folders {
        let folder = station_disk::open_folder(&path);
        if folder.map_or(true, |folder| sweep_below(&folder, &known, DEPTH)) {
            store.run(move |db| transfers::leave_one(db, connection, &path));
        }
    }
    let _ = store.run(transfers::sweep).wait();
}

/// Removes the partial file at `file` unless a station is writing it. Says whether it is gone.
pub fn remove_partial(file: &Path) -> bool {
    let folder = file
        .parent()
        .and_then(|it| station_disk::open_folder(it).ok());
    let place = folder.zip(file.file_name().filter(|it| partial::is_reserved(it)));
    place.is_none_or(|(folder, name)| partial::remove_unused(&folder, name) || !folder.exists(name))
}

/// Says whether no station is writing below `folder`.
fn sweep_below(folder: &Dir, known: &HashSet<String>, depth: usize) -> bool {
    let mut is_quiet = true;
    for entry in folder.entries().into_iter().flatten().flatten() {
        let name = entry.file_name();
        if partial::digits(&name).is_some_and(|it| !known.contains(it)) {
            is_quiet &= partial::remove_unused(folder, &name);
        } else if depth > 0
            && entry.file_type().is_ok_and(|it| it.is_dir())
            && let Ok(inner) = folder.open_dir_nofollow(&name)
        {
            is_quiet &= sweep_below(&inner, known, depth - 1);
        }
    }
    is_quiet
}

fn is_abandoned(folder: &Dir, name: &Path) -> bool {
    let modified = folder.symlink_metadata(name).and_then(|it| it.modified());
    modified.is_ok_and(|it| {
        it.into_std()
            .elapsed()
            .is_ok_and(|age| age > limits::ABANDONED)
    })
}
