//! Decodes a set of tiles into the caller's view.

use std::ops::Range;

use imgz_raster::{Region, View, ViewMut};

use crate::header::within;
use crate::pool::{with_pool, with_workspace};
use crate::tile::{Decoding, Place, Workspace, check_complete, decode_cost};
use crate::{Damage, DecodeSettings, Header, Orientation, Result};

/// A list of a tile's rows is small beside them if each has this many bytes.
const LISTED_ROW_BYTES: usize = 256;

/// Where a tile's record lies, and its payload unless it is damaged.
pub(crate) type Fetched = (Range<u64>, Result<Vec<u8>>);

/// Fills `out` with `region` of the picture, asking `fetch` for the tiles in ascending order.
/// `raster` gives the header and the raster's number, and `held` is memory already taken.
pub(crate) fn read_region(
    raster: Place,
    region: Region,
    out: ViewMut<'_>,
    (settings, held): (&DecodeSettings, usize),
    damage: &mut Vec<Damage>,
    fetch: &mut dyn FnMut(usize) -> Result<Fetched>,
) -> Result<()> {
    let header = raster.header;
    let region = header.reorient(region);
    let mut out = match header.orientation {
        Orientation::Upright => out,
        Orientation::BottomUp => out.flipped(),
        Orientation::Transposed => out.transposed(),
    };
    let mut fetch = |number| -> Result<Decoding> {
        let (range, payload) = fetch(number)?;
        let place = Place { number, preview: settings.preview, ..raster };
        let cost = decode_cost(place.shape(), payload.as_deref().unwrap_or_default());
        settings.check_memory(held.saturating_add(cost))?;
        let bytes = payload.and_then(|payload| check_complete(&payload).map(|()| payload));
        Ok(Decoding::new(place, range, bytes))
    };

    let alone = settings.threads == 1 || header.tiles_in(region).nth(1).is_none();
    if alone && !settings.salvage && fills_in_place(raster, region, &mut out) {
        return with_workspace(|workspace| {
            header.tiles_in(region).try_for_each(|number| {
                let tile = fetch(number)?;
                let mut target = out.crop(within(header.tile_region(number), region))?;
                workspace.decode(
                    tile.place,
                    &tile.bytes?,
                    target.as_packed_mut().unwrap_or_default(),
                )
            })
        });
    }

    let budget = settings.check_memory(held)?;
    if let Some(packed) = out.as_packed_mut().filter(|_| !settings.salvage)
        && let Some(targets) = share_out(header, region, packed)
    {
        // Each thread copies its own tiles. On fresh pages that takes as long as decoding them.
        let work = |workspace: &mut Workspace, (tile, part, rows): (Decoding, Region, _)| {
            workspace.decode_part(tile.place, &tile.bytes?, part, rows)
        };
        return with_pool(settings.threads, work, |pool| {
            pool.allow(0, budget);
            for (number, rows) in header.tiles_in(region).zip(targets) {
                let (tile, part) = (fetch(number)?, within(region, header.tile_region(number)));
                let cost = tile.cost();
                pool.submit((tile, part, rows), cost, &mut |result| result)?;
            }
            pool.drain(&mut |result| result)
        });
    }

    let sink = &mut |tile: Decoding| {
        let (place, samples) = (tile.place, tile.finish(settings.salvage, damage)?);
        let tile = header.tile_region(place.number);
        let source = View::packed(&samples, place.shape())?.crop(within(region, tile))?;
        Ok(out.crop(within(tile, region))?.copy_from(source)?)
    };
    with_pool(settings.threads, Decoding::run, |pool| {
        pool.allow(0, budget);
        for number in header.tiles_in(region) {
            let tile = fetch(number)?;
            let cost = tile.cost();
            pool.submit(tile.with_buffer(), cost, sink)?;
        }
        pool.drain(sink)
    })
}

/// The rows that each tile fills in `packed`, which holds `region`, unless they are too short.
fn share_out(
    header: Header,
    region: Region,
    packed: &mut [u8],
) -> Option<impl Iterator<Item = Vec<&mut [u8]>>> {
    let (tile, shape) = (header.shape_of(header.tile_region(0)), header.shape_of(region));
    if tile.row_len().min(shape.row_len()) < LISTED_ROW_BYTES {
        return None;
    }
    let (pixel, height) = (shape.row_len() / shape.width(), shape.height());
    // What is left of each row. Tiles come from left to right.
    let mut rows: Vec<_> = packed.chunks_mut(shape.row_len()).collect();
    Some(header.tiles_in(region).map(move |number| {
        let part = within(header.tile_region(number), region);
        let tops = part.frames().map(|frame| frame * height + part.y());
        tops.flat_map(|top| top..top + part.height())
            .map(|y| rows[y].split_off_mut(..part.width() * pixel).unwrap_or_default())
            .collect()
    }))
}

/// Whether every tile lies wholly in `region` and is one packed run of `out`.
fn fills_in_place(raster: Place, region: Region, out: &mut ViewMut<'_>) -> bool {
    raster.header.tiles_in(region).all(|number| {
        let tile = Place { number, ..raster };
        out.crop(within(raster.header.tile_region(number), region)).is_ok_and(|mut target| {
            target.shape() == tile.shape() && target.as_packed_mut().is_some()
        })
    })
}
