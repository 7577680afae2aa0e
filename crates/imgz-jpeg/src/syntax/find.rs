//! Looks for JPEG pictures among other bytes.

use std::ops::Range;

use super::markers::{SOI, is_structural};
use super::parse::{Parsed, parse};
use super::tables::Tables;
use crate::error::Error;

/// How deep a picture may lie within other pictures' metadata.
const MAX_DEPTH: u32 = 4;
/// How often a search may look at each byte. Only crafted bytes come near it.
const LOOKS: usize = 8;
/// What each try costs beside the bytes that it looks at, so that mere signatures use up the budget.
const TRY_COST: usize = 256;

/// A JPEG picture among other bytes.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Found {
    start: usize,
    body: Range<usize>,
    refusal: Option<Error>,
}

impl Found {
    /// Where its start marker lies.
    pub fn start(&self) -> usize {
        self.start
    }

    /// Its tables, frame and scans, with its end marker if that follows the last scan.
    ///
    /// Metadata before the first table is no part of the body. A thumbnail in it is found too.
    pub fn body(&self) -> Range<usize> {
        self.body.clone()
    }

    /// Why it would not be modelled, if so.
    pub fn refusal(&self) -> Option<Error> {
        self.refusal
    }
}

/// Finds the pictures in any bytes, by their start markers. Their bodies come in order, and none
/// overlaps another. The time taken is linear in the length.
pub fn find(bytes: &[u8]) -> Vec<Found> {
    let mut search = Search::new(bytes);
    search.run(bytes, 0, &Tables::new(&[]), 0);
    let describe =
        |(start, Parsed { body, picture, .. })| Found { start, body, refusal: picture.err() };
    search.found.into_iter().map(describe).collect()
}

/// The same for a stream that may begin with a body, and whose tables may lie elsewhere.
pub fn find_in_stream(bytes: &[u8], tables: &Tables) -> Vec<Parsed> {
    let (mut search, mut at) = (Search::new(bytes), 0);
    if matches!(bytes, &[0xff, marker, ..] if is_structural(marker))
        && let Some(parsed) = search.try_at(bytes, 0, tables)
    {
        at = parsed.body.end;
        search.found.push((0, parsed));
    }
    search.run(bytes, at, tables, 0);
    search.found.into_iter().map(|(_, parsed)| parsed).collect()
}

struct Search {
    found: Vec<(usize, Parsed)>,
    budget: usize,
}

impl Search {
    fn new(bytes: &[u8]) -> Self {
        Self {
            found: Vec::new(),
            budget: bytes.len().saturating_add(TRY_COST).saturating_mul(LOOKS),
        }
    }

    fn run(&mut self, bytes: &[u8], mut at: usize, tables: &Tables, depth: u32) {
        let signature = memchr::memmem::Finder::new(&[0xff, SOI, 0xff]);
        while let Some(gap) = signature.find(&bytes[at..]).filter(|_| self.budget > 0) {
            let start = at + gap;
            at = start + 2;
            if let Some(parsed) = self.try_at(bytes, start, tables) {
                if depth < MAX_DEPTH {
                    self.run(&bytes[..parsed.body.start], at, tables, depth + 1);
                }
                at = parsed.body.end;
                self.found.push((start, parsed));
            }
        }
    }

    fn try_at(&mut self, bytes: &[u8], start: usize, tables: &Tables) -> Option<Parsed> {
        self.budget = self.budget.saturating_sub(TRY_COST);
        let mut parsed = parse(&bytes[start..], tables, &mut self.budget)?;
        for range in parsed.data.iter_mut().chain([&mut parsed.body]) {
            *range = start + range.start..start + range.end;
        }
        let len = parsed.data.iter().map(Range::len).sum();
        if parsed.picture.as_ref().is_ok_and(|picture| picture.rows_backed_by(len) == 0) {
            parsed.picture = Err(Error::Unsupported("too little data for its width"));
        }
        Some(parsed)
    }
}
