//! An inbox and a store in memory. A power cut takes whatever was not synced, in any mixture.

use std::collections::BTreeMap;

use bytes::Bytes;
use rand::RngExt;
use rand::rngs::SmallRng;
use station_protocol::transfer::commit::{Delivered, Progress};
use station_protocol::transfer::{Failure, Fault, path};

/// A source and the path under which it is offered.
pub type Name = ([u8; 16], Bytes);

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub enum Place {
    Partial(Name),
    Final(Bytes),
}

impl Place {
    fn folder(&self) -> &[u8] {
        let (Self::Partial((_, path)) | Self::Final(path)) = self;
        path::split(path).0
    }
}

#[derive(Default)]
pub struct Inode {
    pub content: Vec<u8>,
    /// What the medium holds.
    synced: Vec<u8>,
    pub changes: u64,
    /// Its names now and on the medium. A rename reaches the medium whole or not at all.
    place: Option<Place>,
    synced_place: Option<Place>,
}

#[derive(Default)]
pub struct Disk {
    pub inodes: Vec<Inode>,
    pub names: BTreeMap<Place, usize>,
    pub is_full: bool,
    /// The store, each of whose commits is durable.
    pub progress: BTreeMap<Name, Progress>,
    pub deliveries: BTreeMap<Bytes, Delivered>,
    pub history: Vec<u64>,
}

impl Disk {
    pub fn create(&mut self, place: Place) -> usize {
        self.inodes.push(Inode::default());
        self.rename(self.inodes.len() - 1, Some(place));
        self.inodes.len() - 1
    }

    /// Gives an inode another name or none, in place of any that has that name.
    pub fn rename(&mut self, inode: usize, to: Option<Place>) {
        if let Some(old) = std::mem::replace(&mut self.inodes[inode].place, to.clone()) {
            self.names.remove(&old);
        }
        if let Some(replaced) = to.and_then(|to| self.names.insert(to, inode)) {
            self.inodes[replaced].place = None;
        }
    }

    pub fn check_room(&self) -> Result<(), Failure> {
        match self.is_full {
            true => Err(Failure::new(Fault::NoSpace, "full")),
            false => Ok(()),
        }
    }

    pub fn find(&self, saved_as: &Bytes) -> Option<usize> {
        self.names.get(&Place::Final(saved_as.clone())).copied()
    }

    pub fn stamp(&self, inode: usize) -> [u8; 16] {
        ((inode as u128) << 64 | u128::from(self.inodes[inode].changes)).to_le_bytes()
    }

    /// The content of a delivery, if it is as it was delivered.
    pub fn intact(&self, saved_as: &Bytes, stamp: [u8; 16]) -> Option<&[u8]> {
        let inode = self.find(saved_as).filter(|&it| self.stamp(it) == stamp)?;
        Some(&self.inodes[inode].content)
    }

    /// What a power cut at this moment is sure to leave at `saved_as`.
    pub fn durable(&self, saved_as: &Bytes) -> Option<&[u8]> {
        let inode = &self.inodes[self.find(saved_as)?];
        (inode.synced_place == inode.place).then_some(&inode.synced)
    }

    pub fn sync(&mut self, inode: usize) {
        let inode = &mut self.inodes[inode];
        inode.synced.clone_from(&inode.content);
    }

    pub fn sync_folder(&mut self, folder: &[u8]) {
        for inode in &mut self.inodes {
            if [&inode.place, &inode.synced_place]
                .into_iter()
                .flatten()
                .any(|it| it.folder() == folder)
            {
                inode.synced_place.clone_from(&inode.place);
            }
        }
    }

    pub fn lose_power(&mut self, random: &mut SmallRng) {
        let mut names = BTreeMap::new();
        for (number, inode) in self.inodes.iter_mut().enumerate() {
            if inode.content != inode.synced {
                // The length may have reached the medium, and the data not.
                let length = random
                    .random_range(0..=inode.content.len())
                    .max(inode.synced.len());
                inode.synced.resize(length, 0);
                inode.content.clone_from(&inode.synced);
            }
            // A removal reaches the medium no later than the rename that caused it.
            let is_kept = inode.place.is_some() && random.random();
            let place = if is_kept {
                &inode.place
            } else {
                &inode.synced_place
            };
            names.extend(place.clone().map(|place| (place, number)));
            (inode.place, inode.synced_place) = (None, None);
        }
        for (place, &number) in &names {
            self.inodes[number].place = Some(place.clone());
            self.inodes[number].synced_place = Some(place.clone());
        }
        self.names = names;
    }
}
