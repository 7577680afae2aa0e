//! Deflates a TIFF file's strips and tiles afresh.
//!
//! Nothing else moves, since private fields may hold offsets that no one else can know of. A page
//! that no longer fits its place goes to the end of the file and leaves zeros behind.

use std::ops::Range;

use imgz_layout::Source;
use imgz_raster::ByteOrder;
use imgz_recode::Recoder;

use super::directory::{Field, Tiff};
use super::page::{Page, block_tags};
use super::tags::{STRIP_OFFSETS, TILE_OFFSETS};
use crate::renew_zlib;

/// The same file with its deflate streams written afresh. `None` if it has none, or if that could
/// lose anything.
pub fn renew(source: &mut Source<'_>) -> Option<Vec<u8>> {
    let mut file = source.bytes(0, source.size()).ok()?.to_vec();
    let mut tiff = Tiff::open(source).ok()?;
    let (mut pages, mut taken) = (Vec::new(), Vec::new());
    while let Some(directory) = tiff.next().ok()? {
        // A page that cannot be read might share bytes with one that is about to change.
        let page = Page::read(&mut tiff, &directory).ok().filter(|page| page.codec.is_ok())?;
        taken.extend(page.blocks.iter().cloned());
        taken.extend(directory.ranges());
        // Only one of two lists of offsets would be brought up to date.
        if directory.field(STRIP_OFFSETS).and(directory.field(TILE_OFFSETS)).is_some() {
            return None;
        }
        if matches!(page.compression, 8 | 32946) {
            let (offsets, sizes) = block_tags(&directory);
            pages.push((page.blocks, directory.field(offsets)?, directory.field(sizes)?));
        }
    }
    taken.retain(|range| !range.is_empty());
    taken.sort_by_key(|range| range.start);
    if pages.is_empty()
        || taken.windows(2).any(|pair| pair[0].end > pair[1].start)
        || taken.last()?.end > file.len() as u64
    {
        return None;
    }

    let (mut recoder, mut appending) = (Recoder::default(), false);
    for (blocks, offsets, sizes) in pages {
        let mut streams = Vec::new();
        for block in &blocks {
            let old = file.get_mut(block.start as usize..block.end as usize)?;
            streams.push(renew_zlib(&mut recoder, old)?);
            old.fill(0);
        }
        // The room is the run of blocks from the first that have nothing between them.
        let mut room = blocks.first()?.clone();
        for Range { start, end } in &blocks[1..] {
            room.end = if *start == room.end { *end } else { break };
        }
        if room.end == file.len() as u64 {
            file.truncate(room.start as usize);
            appending = true;
        }
        // Once one page has moved, all later ones follow it, so that they stay in order.
        appending |=
            streams.iter().map(|stream| stream.len() as u64).sum::<u64>() > room.end - room.start;
        let mut position = if appending { file.len() } else { room.start as usize };
        for (n, stream) in streams.iter().enumerate() {
            file.resize(file.len().max(position + stream.len()), 0);
            file[position..][..stream.len()].copy_from_slice(stream);
            set(&mut file, tiff.order, offsets, n, position)?;
            set(&mut file, tiff.order, sizes, n, stream.len())?;
            position += stream.len();
        }
    }
    Some(file)
}

/// Changes a field's value number `n`, if the field's type can hold the new one.
fn set(file: &mut [u8], order: ByteOrder, field: Field, n: usize, value: usize) -> Option<()> {
    let bytes = (value as u64).to_le_bytes();
    let (low, high) = bytes.split_at(field.size as usize);
    let place = file.get_mut(field.offset as usize + n * low.len()..)?.get_mut(..low.len())?;
    place.copy_from_slice(low);
    if order == ByteOrder::Big {
        place.reverse();
    }
    high.iter().all(|&byte| byte == 0).then_some(())
}
