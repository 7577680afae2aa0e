//! The tar of some sources, made as it is read.

use std::collections::VecDeque;
use std::io::{self, Read, Take};
use std::path::PathBuf;

use imgz_tar::Kind;

use super::Tell;
use super::entry::{Packable, Packables};
use crate::attributes::Attributes;
use crate::error::{Error, Result};
use crate::input::Input;
use crate::outcome::{Done, Outcome, Status};
use crate::plan::Plan;
use crate::printable::printable;

pub struct TarStream<'a> {
    sources: Option<Packables<'a>>,
    tell: Tell<'a>,
    /// Headers and padding that are due before any data.
    pending: VecDeque<u8>,
    /// The file whose data is due, and the padding after it.
    data: Option<(Take<Input<'static>>, u64)>,
    /// What the archive may have, given the members so far. There are none at first.
    attributes: Option<Attributes>,
}

impl<'a> TarStream<'a> {
    pub fn new(plan: &'a Plan, paths: &[PathBuf], tell: Tell<'a>) -> Self {
        let sources = Some(Packables::new(plan, paths));
        Self { sources, tell, pending: VecDeque::new(), data: None, attributes: None }
    }

    /// The attributes for the archive: it is as closed as each of its members.
    pub fn finish(self) -> Result<Attributes> {
        self.attributes.ok_or_else(|| Error::refused("nothing to do: no source could be packed"))
    }

    fn begin(&mut self, Packable { path, entry, attributes, input }: Packable) {
        let open = Attributes { mode: Some(0o644), ..Attributes::default() };
        self.attributes = Some(self.attributes.take().unwrap_or(open).narrowed_by(&attributes));
        self.pending.extend(entry.headers());
        self.data = input.map(|input| (input.take(entry.len), entry.padding()));
        let status =
            if entry.kind == Kind::Folder { Status::Folder(None) } else { Done::default().into() };
        (self.tell)(Outcome::new(path, Ok(status)));
    }
}

impl Read for TarStream<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.pending.is_empty() && !buffer.is_empty() {
            if let Some((data, padding)) = &mut self.data {
                let read = data.read(buffer).map_err(Error::from).and_then(|len| match len {
                    0 if data.limit() > 0 => Err(Error::refused("it is shorter than it claims")),
                    0 => data.get_ref().check_unchanged().map(|()| 0),
                    len => Ok(len),
                });
                match read.map_err(|error| {
                    io::Error::other(error.after(printable(data.get_ref().path())))
                })? {
                    0 => self.pending.resize(*padding as usize, 0),
                    len => return Ok(len),
                }
                self.data = None;
                continue;
            }
            let Some(sources) = &mut self.sources else { break };
            match sources.next() {
                Some(Ok(source)) => self.begin(source),
                Some(Err(outcome)) => (self.tell)(*outcome),
                None => (self.sources, self.pending) = (None, imgz_tar::END.into()),
            }
        }
        self.pending.read(buffer)
    }
}
