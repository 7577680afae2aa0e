//! Restores streams: each part is a job, which gives pieces of scans.

use imgz_bits::ByteReader;
use imgz_jobs::Tools;

use crate::block::Block;
use crate::deflate::inflate;
use crate::directory::{self, Piece, Placed, Skeleton, Slice};
use crate::error::Error;
use crate::model::{self, Design};
use crate::options::Options;
use crate::rebuild::Rebuilder;

/// The design, and the length of all streams together.
pub fn read_header(coded: &mut ByteReader<'_>) -> Result<(Design, usize), Error> {
    let design = Design::from_byte(coded.byte()?).ok_or(Error::Damaged)?;
    Ok((design, coded.size()?))
}

/// The streams one after another, and the length of each.
pub fn decode(coded: &[u8], options: &Options) -> Result<(Vec<u8>, Vec<usize>), Error> {
    let mut coded = ByteReader::new(coded);
    let (design, len) = read_header(&mut coded)?;
    let directory_len = coded.size()?;
    let directory = inflate(coded.sized_bytes()?, directory_len)?;
    let mut rest = ByteReader::new(&directory);
    let skeleton = Skeleton::read(&mut rest, len)?;
    let pictures = &skeleton.pictures()?[..];
    let parts = directory::read_slices(rest, pictures)?;
    drop(directory);

    let scans_len = len.checked_sub(skeleton.bytes.len()).ok_or(Error::Damaged)?;
    check_backing(pictures, &parts, scans_len)?;
    let (mut pieces, mut left) = (Vec::new(), scans_len);
    imgz_jobs::scope(options.threads, &options.cancel, |pool| {
        let mut queue = pool.queue();
        let sink = &mut |made: Result<Vec<Piece>, Error>| {
            for piece in made? {
                left = left.checked_sub(piece.bytes.len()).ok_or(Error::Damaged)?;
                pieces.push(piece);
            }
            Ok::<_, Error>(())
        };
        for slices in &parts {
            let coded = coded.sized_bytes()?;
            let job = move |tools: &mut Tools| {
                let decoder = model::Decoder::new(design, coded, tools.get())?;
                decode_part(decoder, pictures, slices, scans_len)
            };
            queue.submit(0, job, sink)?;
        }
        queue.drain(sink)
    })?;
    if left != 0 || !coded.rest().is_empty() {
        return Err(Error::Damaged);
    }
    let mut out = Vec::new();
    imgz_jobs::reserve(&mut out, len)?;
    skeleton.fill(pictures, pieces, &mut |bytes| out.extend_from_slice(bytes));
    Ok((out, skeleton.lens))
}

/// Refuses more blocks than `len` bytes of scans can hold, so that time and memory follow it.
fn check_backing(pictures: &[Placed], parts: &[Vec<Slice>], len: usize) -> Result<(), Error> {
    let mut left = len;
    for slice in parts.iter().flatten().filter(|slice| slice.is_last) {
        let least = pictures[slice.picture].picture.least_len(slice.rows.end);
        left = left.checked_sub(least).ok_or(Error::Damaged)?;
    }
    Ok(())
}

/// Gives up once the pieces exceed `most` bytes.
fn decode_part(
    mut decoder: model::Decoder<'_, '_>,
    pictures: &[Placed],
    slices: &[Slice],
    mut most: usize,
) -> Result<Vec<Piece>, Error> {
    let (mut rebuilder, mut blocks) = (Rebuilder::default(), Vec::new());
    for slice in slices {
        let picture = &pictures[slice.picture].picture;
        blocks.resize(picture.blocks_in_row, Block::ZERO);
        for row in slice.rows.clone() {
            imgz_jobs::check_cancelled()?;
            decoder.row(picture, row == slice.rows.start, &mut blocks)?;
            rebuilder.row(picture, slice, row, &blocks);
            if rebuilder.progress() > most {
                return Err(Error::Damaged);
            }
        }
        most -= rebuilder.progress();
        rebuilder.end_slice(slice)?;
    }
    decoder.finish()?;
    Ok(rebuilder.pieces)
}
