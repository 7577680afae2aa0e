//! Codes streams: each thread in turn reads a part, and then models it and writes it again.

use std::sync::Mutex;

use imgz_bits::write_varint;
use imgz_jobs::Tools;

use crate::block::Block;
use crate::deflate::deflate;
use crate::directory::{self, Piece, Placed, Slice};
use crate::error::Error;
use crate::model::{self, Design};
use crate::options::Options;
use crate::rebuild::Rebuilder;
use crate::source::{Input, Rows, Source};
use crate::syntax::Picture;

pub fn encode(tables: &[u8], streams: &[&[u8]], options: &Options) -> Result<Vec<u8>, Error> {
    let input = Input::new(tables, streams)?;
    let design = Design::new(options.level, input.skeleton.lens.iter().sum());
    let source = Source::new(&input, design.part_work());
    let threads = options.threads.min(source.parts);
    let (source, pictures) = (&Mutex::new(Some(source)), &input.pictures[..]);
    let mut parts = Vec::new();
    imgz_jobs::scope(threads, &options.cancel, |pool| {
        let mut queue = pool.queue();
        let sink = &mut |coded: Result<Vec<Part>, Error>| coded.map(|coded| parts.extend(coded));
        for _ in 0..threads {
            let job = move |tools: &mut Tools| {
                code_parts(source, pictures, design, threads > 1, tools.get())
            };
            queue.submit(0, job, sink)?;
        }
        queue.drain(sink)
    })?;
    parts.sort_by_key(|part| part.number);

    let mut directory = Vec::new();
    input.skeleton.write(&mut directory);
    parts.iter().for_each(|part| directory.extend_from_slice(&part.slices));
    let pieces = parts.iter_mut().flat_map(|part| part.pieces.drain(..)).collect();
    prove(&input, pieces, streams)?;

    let mut deflated = Vec::new();
    deflate(&directory, design.deflate_level(), &mut deflated);
    let mut out = vec![design.to_byte()];
    for len in [input.skeleton.lens.iter().sum(), directory.len(), deflated.len()] {
        write_varint(&mut out, len as u64);
    }
    let coded_len: usize = parts.iter().map(|part| part.coded.len() + 10).sum();
    imgz_jobs::reserve(&mut out, deflated.len() + coded_len)?;
    out.extend_from_slice(&deflated);
    for part in parts {
        write_varint(&mut out, part.coded.len() as u64);
        out.extend_from_slice(&part.coded);
    }
    Ok(out)
}

/// Checks that the skeleton and the rewritten scans make up the streams.
fn prove(input: &Input<'_>, pieces: Vec<Piece>, streams: &[&[u8]]) -> Result<(), Error> {
    let (mut streams, mut left, mut is_same) = (streams.iter(), &[][..], true);
    input.skeleton.fill(&input.pictures, pieces, &mut |mut bytes| {
        while is_same && !bytes.is_empty() {
            if left.is_empty() {
                let Some(next) = streams.next() else { return is_same = false };
                left = next;
            }
            let len = left.len().min(bytes.len());
            is_same = left.split_off(..len) == bytes.split_off(..len);
        }
    });
    let is_whole = left.is_empty() && streams.all(|stream| stream.is_empty());
    if is_same && is_whole { Ok(()) } else { Err(Error::NotRebuilt) }
}

struct Part {
    number: usize,
    slices: Vec<u8>,
    coded: Vec<u8>,
    pieces: Vec<Piece>,
}

/// What a thread keeps from part to part.
#[derive(Default)]
struct Scratch {
    model: model::Scratch,
    waiting: Waiting,
}

/// Codes parts until there are no more. A thread that fails to read leaves no source behind.
fn code_parts<'a>(
    source: &Mutex<Option<Source<'a>>>,
    pictures: &'a [Placed],
    design: Design,
    is_shared: bool,
    Scratch { model, waiting }: &mut Scratch,
) -> Result<Vec<Part>, Error> {
    let mut parts = Vec::new();
    loop {
        let mut guard = source.lock().expect("no reader has panicked");
        let Some(mut reader) = guard.take() else { return Ok(parts) };
        let encoder = model::Encoder::new(design, model::Start::built_in(design.size), model);
        let mut coder = PartCoder { model: encoder, proof: Rebuilder::default() };
        waiting.0.clear();
        // Alone, a thread codes each row while it is in the cache.
        let (number, slices) = reader.read_part(if is_shared { waiting } else { &mut coder })?;
        *guard = Some(reader).filter(|reader| !reader.is_spent());
        drop(guard);
        if is_shared {
            coder.catch_up(pictures, &slices, &waiting.0)?;
        }
        let (runs, pieces) = (coder.model.finish(), coder.proof.pieces);
        let coded = model.part(&runs);
        let mut part = Part { number, slices: Vec::new(), coded, pieces };
        directory::write_slices(&slices, &mut part.slices);
        parts.push(part);
    }
}

/// A part's blocks, kept so that another thread can read on.
#[derive(Default)]
struct Waiting(Vec<Block>);

impl Rows<'_> for Waiting {
    fn row(&mut self, _: &Picture, _: &Slice, blocks: &[Block]) -> Result<(), Error> {
        imgz_jobs::reserve(&mut self.0, blocks.len())?;
        self.0.extend_from_slice(blocks);
        Ok(())
    }

    fn end_slice(&mut self, _: &Slice) -> Result<(), Error> {
        Ok(())
    }
}

struct PartCoder<'a, 'm> {
    model: model::Encoder<'m>,
    proof: Rebuilder<'a>,
}

impl<'a> PartCoder<'a, '_> {
    fn code_row(
        &mut self,
        picture: &'a Picture,
        slice: &Slice,
        row: usize,
        blocks: &[Block],
    ) -> Result<(), Error> {
        self.proof.row(picture, slice, row, blocks);
        self.model.row(picture, row == slice.rows.start, blocks)
    }

    fn catch_up(
        &mut self,
        pictures: &'a [Placed],
        slices: &[Slice],
        mut blocks: &[Block],
    ) -> Result<(), Error> {
        for slice in slices {
            let picture = &pictures[slice.picture].picture;
            for row in slice.rows.clone() {
                imgz_jobs::check_cancelled()?;
                let (own, rest) = blocks.split_at(picture.blocks_in_row);
                self.code_row(picture, slice, row, own)?;
                blocks = rest;
            }
            self.end_slice(slice)?;
        }
        Ok(())
    }
}

impl<'a> Rows<'a> for PartCoder<'a, '_> {
    fn row(&mut self, picture: &'a Picture, slice: &Slice, blocks: &[Block]) -> Result<(), Error> {
        self.code_row(picture, slice, slice.rows.end - 1, blocks)
    }

    fn end_slice(&mut self, slice: &Slice) -> Result<(), Error> {
        self.proof.end_slice(slice).map_err(|_| Error::NotRebuilt)
    }
}
