//! Reads a pack's members, all in order or some by seeking.

use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::mpsc;
use std::thread;

use imgz::{DecodeOptions, Member, MemberKind, Original};
use imgz_tar::{Entry, Kind};

use super::Tell;
use super::entry::parts;
use super::folder::Folder;
use crate::error::{Error, Result};
use crate::input::Input;
use crate::outcome::{Done, Outcome};
use crate::plan::{Action, Plan};
use crate::system;

fn not_a_pack() -> Error {
    Error::refused("it holds no tar, so it has no members to unpack; restore it instead")
}

pub(super) fn open_pack<R: Read + Seek>(
    input: R,
    options: &DecodeOptions,
) -> Result<(Original<R>, Vec<Member>)> {
    let mut original = Original::open(input, options)?;
    let members = original.members()?;
    if members.is_empty() || original.format() == "zip" {
        Err(not_a_pack())
    } else {
        Ok((original, members))
    }
}

/// Whether the member `name` is `outer` or lies within it.
fn is_within(name: &[u8], outer: &[u8]) -> bool {
    let mut inner = parts(name);
    parts(outer).all(|part| inner.next() == Some(part))
}

/// Writes to a pipe, and meanwhile tells what its reader has done.
struct Feeder<'a> {
    pipe: io::PipeWriter,
    outcomes: &'a mpsc::Receiver<Outcome>,
    tell: Tell<'a>,
}

impl Write for Feeder<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.outcomes.try_iter().for_each(&mut *self.tell);
        self.pipe.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Plan {
    /// Writes the members of a pack, or of any compressed tar, into `folder`, and tells how each
    /// went. Nothing is written outside it, by a name or through a link.
    ///
    /// If there are `members`, only those and what lies in them are decoded. With
    /// [`Action::Salvage`], damage fails only the members that it touches.
    pub fn unpack(
        &self,
        input: &mut Input<'_>,
        folder: &Path,
        members: &[Vec<u8>],
        mut tell: impl FnMut(Outcome),
    ) -> Result<Done> {
        let mut folder = Folder::new(self, folder, input);
        if members.is_empty() && self.action != Action::Salvage {
            return self.unpack_all(input, folder, &mut tell);
        }
        let unpacked = self.unpack_some(input, &mut folder, members, &mut tell);
        folder.finish(&mut tell);
        unpacked.map(|()| Done::default())
    }

    /// The calling thread decodes, since the input may be bound to it, and another writes files.
    fn unpack_all(
        &self,
        input: &mut Input<'_>,
        mut folder: Folder<'_>,
        tell: Tell<'_>,
    ) -> Result<Done> {
        let ((reader, pipe), (sender, outcomes)) = (io::pipe()?, mpsc::channel());
        thread::scope(|scope| {
            let writer = thread::Builder::new().spawn_scoped(scope, move || {
                let tell = &mut |outcome| drop(sender.send(outcome));
                let written =
                    write_all(&mut BufReader::with_capacity(64 << 10, reader), &mut folder, tell);
                folder.finish(tell);
                written
            })?;
            let decoded =
                imgz::decompress(input, Feeder { pipe, outcomes: &outcomes, tell }, &self.decode);
            outcomes.iter().for_each(tell);
            let written = writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            let is_cut_off = |error: &imgz::Error| {
                error.io_error().is_some_and(|it| it.kind() == io::ErrorKind::BrokenPipe)
            };
            match (decoded, written) {
                (Err(error), Err(cause)) if is_cut_off(&error) => Err(cause),
                (Err(error), _) => Err(error.into()),
                (Ok(report), written) => {
                    written.map(|()| Done { report: Some(report), ..Done::default() })
                }
            }
        })
    }

    fn unpack_some(
        &self,
        input: &mut Input<'_>,
        folder: &mut Folder<'_>,
        wanted: &[Vec<u8>],
        tell: Tell<'_>,
    ) -> Result<()> {
        let (mut original, members) = open_pack(input.start()?, &self.decode)?;
        let is_wanted = |member: &&Member| {
            let is_on_the_way =
                |name| member.kind() == MemberKind::Folder && is_within(name, member.name());
            wanted.is_empty()
                || wanted.iter().any(|name| is_within(member.name(), name) || is_on_the_way(name))
        };
        for name in wanted
            .iter()
            .filter(|name| !members.iter().any(|member| is_within(member.name(), name)))
        {
            tell(Outcome::new(
                system::shown_name(name),
                Err(Error::refused("the archive has no such member")),
            ));
        }
        for member in members.iter().filter(is_wanted) {
            let mut read = |member: &Member| -> Result<Entry> {
                original.seek(SeekFrom::Start(member.range().start))?;
                Entry::read(&mut original)?.ok_or_else(not_a_pack)
            };
            let entry = read(member).and_then(|entry| match &entry.kind {
                // A further name of a file that is not wanted gets the data itself.
                Kind::HardLink(first) if !folder.has(first) => {
                    let first = members.iter().find(|other| parts(other.name()).eq(parts(first)));
                    Ok(first
                        .map(read)
                        .transpose()?
                        .map_or(entry.clone(), |first| Entry { name: entry.name, ..first }))
                }
                _ => Ok(entry),
            });
            let result =
                entry.and_then(|entry| folder.put(&entry, &mut (&mut original).take(entry.len)));
            tell(Outcome::new(system::shown_name(member.name()), result));
        }
        Ok(())
    }
}

fn write_all(tar: &mut impl io::BufRead, folder: &mut Folder<'_>, tell: Tell<'_>) -> Result<()> {
    let mut entry = Entry::read(tar).ok().flatten().ok_or_else(not_a_pack)?;
    loop {
        let data = &mut tar.take(entry.len);
        tell(Outcome::new(system::shown_name(&entry.name), folder.put(&entry, data)));
        let left = data.limit().saturating_add(entry.padding());
        io::copy(&mut tar.take(left), &mut io::sink())?;
        match Entry::read(tar)? {
            Some(next) => entry = next,
            None => break,
        }
    }
    // The archive is checked to its end, and a second tar there would otherwise go unnoticed.
    match tar.bytes().find(|byte| !matches!(byte, Ok(0))).transpose()? {
        Some(_) => {
            Err(Error::refused("other data follows the end of its tar; restore it to get that"))
        }
        None => Ok(()),
    }
}
