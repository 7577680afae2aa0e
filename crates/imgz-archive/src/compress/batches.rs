//! Orders the records of a file's stream, and holds them until the stream is known to pay.
//!
//! A step must reach the decoder before the tiles that it needs, but steps compress best together.
//! So tiles wait for the `Bytes` record that ends their group, and are written after it.

use std::collections::VecDeque;
use std::io::Write;

use imgz_container::{Content, Kind, Writer, stream_len};
use imgz_engine::{Finished, Result, Tally};
use imgz_jobs::Buffer;

use crate::jpegs;

/// When records go to the output.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Release {
    /// Not before [`Batches::finish`].
    AtTheEnd,
    /// Not before the assembler has judged the first groups, and changed this to `Now` or `Never`.
    IfItPays,
    /// Group by group.
    Now,
    Never,
}

pub(super) struct Batches<'a> {
    writer: Writer<&'a mut dyn Write, Buffer>,
    records: VecDeque<(Kind, Buffer)>,
    /// Where the tiles of the open group start in `records`.
    open: usize,
    pub release: Release,
    pub tally: Tally,
}

impl<'a> Batches<'a> {
    pub fn new(out: &'a mut dyn Write, content: Content, release: Release) -> Self {
        let (records, tally) = Default::default();
        Self { writer: Writer::new(out, content), records, open: 0, release, tally }
    }

    /// Takes a record that comes before every group.
    pub fn push_first(&mut self, kind: Kind, payload: Vec<u8>) {
        self.records.push_front((kind, payload.into()));
        self.open += 1;
    }

    pub fn push(&mut self, record: Result<Finished>) -> Result<()> {
        let Finished { kind, mut payload, codec, methods, .. } = record?;
        self.tally.count_methods(methods);
        codec.into_iter().for_each(|codec| self.tally.count(codec));
        if kind == Kind::Jpegs {
            jpegs::count(&mut self.tally, payload[0]);
        }
        if self.release != Release::Now && payload.capacity() > 2 * payload.len() {
            payload = Buffer::from(payload.to_vec());
        }
        if !matches!(kind, Kind::Mark | Kind::Jpegs | Kind::Bytes) {
            self.records.push_back((kind, payload));
            return Ok(());
        }
        self.records.insert(self.open, (kind, payload));
        self.open += 1;
        if kind == Kind::Bytes {
            if self.release == Release::Now {
                self.write_held()?;
            }
            self.open = self.records.len();
        }
        Ok(())
    }

    /// The size of a stream of the records that are held.
    pub fn held_len(&self) -> u64 {
        stream_len(self.records.iter().map(|(_, payload)| payload.len()))
    }

    fn write_held(&mut self) -> Result<()> {
        Ok(self
            .records
            .drain(..)
            .try_for_each(|(kind, payload)| self.writer.write(kind, payload))?)
    }

    /// Writes what is held and ends the stream. Returns its size.
    pub fn finish(mut self) -> Result<(u64, Tally)> {
        self.write_held()?;
        Ok((self.writer.finish()?.1, self.tally))
    }
}
