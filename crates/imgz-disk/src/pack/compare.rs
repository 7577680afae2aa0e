//! Whether a pack holds its sources.

use std::collections::HashMap;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::PathBuf;

use imgz::Original;
use imgz_tar::{Entry, Kind};

use super::Tell;
use super::entry::{Packable, Packables, attributes_of, parts};
use super::unpack::open_pack;
use crate::compare::has_same_bytes;
use crate::error::{Error, ErrorKind, Result};
use crate::identity::Stamp;
use crate::outcome::{Done, Outcome, Status, check_nothing_lost};
use crate::plan::Plan;

/// The sources that a pack was seen to hold.
#[derive(Default)]
pub struct Held {
    /// The names of each file or link, and a file's stamp.
    pub files: Vec<(Vec<PathBuf>, Option<Stamp>)>,
    /// The outer before the inner.
    pub folders: Vec<PathBuf>,
    /// The number of sources that it lacks, or holds damaged or otherwise.
    pub differences: u64,
}

struct Pack<'a> {
    original: Original<&'a File>,
    /// Where the last member of each name starts.
    starts: HashMap<Vec<u8>, u64>,
}

fn plain_name(name: &[u8]) -> Vec<u8> {
    Vec::from_iter(parts(name)).join(&b'/')
}

impl Pack<'_> {
    /// Reads a member's headers, and stops at its data.
    fn entry(&mut self, name: &[u8]) -> Result<Entry> {
        let lacks = || Error::new(ErrorKind::Incomplete, "the archive lacks it");
        self.original
            .seek(SeekFrom::Start(*self.starts.get(&plain_name(name)).ok_or_else(lacks)?))?;
        Entry::read(&mut self.original)?.ok_or_else(lacks)
    }

    fn check(&mut self, source: &mut Packable) -> Result<()> {
        let mut stored = self.entry(&source.entry.name)?;
        if let Kind::HardLink(first) = &stored.kind {
            stored = self.entry(first)?;
        }
        let is_same = match &mut source.input {
            Some(input) if stored.kind == Kind::File => {
                let is_same = has_same_bytes(input, &mut (&mut self.original).take(stored.len))?;
                input.check_unchanged().map(|()| is_same)?
            }
            _ => stored.kind == source.entry.kind,
        };
        if !is_same {
            return Err(Error::new(ErrorKind::Differs, "the archive has other contents for it"));
        }
        check_nothing_lost(source.attributes.missing_from(&attributes_of(&stored)).as_slice())
    }
}

impl Plan {
    /// Compares each source with its member, byte for byte.
    pub(super) fn compare_pack(
        &self,
        paths: &[PathBuf],
        mut file: &File,
        tell: Tell<'_>,
    ) -> Result<Held> {
        file.rewind()?;
        let (original, members) = open_pack(file, &self.decode)?;
        let starts = members.iter().map(|member| (plain_name(member.name()), member.range().start));
        let mut pack = Pack { original, starts: starts.collect() };
        let (mut held, mut places) = (Held::default(), HashMap::new());
        for source in Packables::new(self, paths) {
            let mut source = match source {
                Ok(source) => source,
                Err(outcome) => {
                    tell(*outcome);
                    continue;
                }
            };
            let checked = pack.check(&mut source);
            let current = Done { was_current: true, ..Done::default() };
            let status = if source.entry.kind == Kind::Folder {
                Status::Folder(None)
            } else {
                current.into()
            };
            match source.entry.kind {
                _ if checked.is_err() => held.differences += 1,
                _ if !self.remove => {}
                Kind::Folder => held.folders.push(source.path.clone()),
                kind => {
                    let first =
                        if let Kind::HardLink(first) = kind { first } else { source.entry.name };
                    let place = *places.entry(first).or_insert(held.files.len());
                    if place == held.files.len() {
                        held.files.push((Vec::new(), source.input.and_then(|input| input.stamp())));
                    }
                    held.files[place].0.push(source.path.clone());
                }
            }
            tell(Outcome::new(source.path, checked.map(|()| status)));
        }
        Ok(held)
    }
}
