//! Placing, holes and identity, on the file system of the temporary folder.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Seek, Write};

use station_disk::{Dir, Entry, Existing, place, rename, sync_files, sync_folders, write_sparse};

fn scratch() -> io::Result<(tempfile::TempDir, Dir)> {
    let scratch = tempfile::tempdir()?;
    let folder = Dir::open_ambient_dir(&scratch, cap_std::ambient_authority())?;
    Ok((scratch, folder))
}

#[test]
fn an_existing_file_is_replaced_only_on_request() -> io::Result<()> {
    let (_scratch, folder) = scratch()?;
    folder.write("name", "old")?;
    let mut file = folder.create("draft")?.into_std();
    file.write_all(b"new")?;
    let (from, to) = (Entry::new(&folder, "draft"), Entry::new(&folder, "name"));

    let refused = place(&file, from, to, Existing::Keep).unwrap_err();
    assert_eq!(refused.kind(), ErrorKind::AlreadyExists);
    assert_eq!(folder.read("name")?, b"old");

    place(&file, from, to, Existing::Replace)?;
    assert_eq!(folder.read("name")?, b"new");
    assert!(!folder.exists("draft"));
    Ok(())
}

#[test]
fn a_failed_rename_keeps_the_old_file() -> io::Result<()> {
    let (_scratch, folder) = scratch()?;
    folder.write("name", "old")?;
    folder.write("draft", "new")?;
    for (from, to) in [("gone", "name"), ("draft", "./name"), ("draft", "..")] {
        let (from, to) = (Entry::new(&folder, from), Entry::new(&folder, to));
        assert!(rename(from, to, Existing::Replace).is_err());
        assert_eq!(folder.read("name")?, b"old");
    }
    Ok(())
}

#[test]
fn every_file_and_folder_of_a_batch_gets_a_result() -> io::Result<()> {
    let (scratch, folder) = scratch()?;
    for count in [0, 1, 20] {
        let create = |at| File::create(scratch.path().join(format!("{at}")));
        let files = (0..count).map(create).collect::<io::Result<Vec<_>>>()?;
        let synced = sync_files(&Vec::from_iter(&files));
        assert_eq!(synced.iter().flatten().count(), count);
        let synced = sync_folders(&vec![&folder; count]);
        assert_eq!(synced.iter().flatten().count(), count);
    }
    Ok(())
}

#[test]
fn zeros_become_holes_however_the_writes_are_cut() -> io::Result<()> {
    let (scratch, _) = scratch()?;
    let path = scratch.path().join("image");
    let mut image = vec![0; 4 << 20];
    for at in [0, 4095, 4096, 1_000_000, 3_000_001] {
        image[at] = 7;
    }
    for piece in [1000, 4096, 70_001, 8 << 20] {
        let mut file = File::create(&path)?;
        for (at, bytes) in image.chunks(piece).enumerate() {
            write_sparse(&file, (at * piece) as u64, bytes)?;
            let end = (at * piece + bytes.len()) as u64;
            assert_eq!(
                (file.stream_position()?, file.metadata()?.len()),
                (end, end)
            );
        }
        assert!(fs::read(&path)? == image);
        #[cfg(target_os = "linux")]
        assert!(std::os::unix::fs::MetadataExt::blocks(&file.metadata()?) < 1024);
    }
    Ok(())
}

#[cfg(target_os = "linux")]
#[test]
fn links_are_one_file_and_names_in_another_case_are_two() -> io::Result<()> {
    let (scratch, _) = scratch()?;
    let at = |name| scratch.path().join(name);
    fs::write(at("notes"), "a")?;
    fs::write(at("Notes"), "a")?;
    fs::hard_link(at("notes"), at("hard"))?;
    std::os::unix::fs::symlink("notes", at("soft"))?;
    let same = |name| station_disk::same_file(&at("notes"), &at(name));
    assert_eq!(["notes", "hard", "soft"].map(same), [true; 3]);
    assert_eq!(["Notes", "NOTES"].map(same), [false; 2]);
    Ok(())
}
