//! Decodes a set of tiles into the caller's view.

use imgz_jobs::{Pool, Tools, check_available, zeroed};
use imgz_raster::{Orientation, Region, View, ViewMut};

use crate::header::within;
use crate::tile::{Decoding, Workspace, check_complete};
use crate::{Cache, Damage, DecodeSettings, Header, Key, Result};

/// A list of a tile's rows is small beside them if each has this many bytes.
const LISTED_ROW_BYTES: usize = 256;

/// Gives a tile by its number. Tiles are asked for in ascending order.
pub(crate) type Fetch<'a> = &'a mut dyn FnMut(usize) -> Result<Decoding>;

/// One reading of tiles.
pub(crate) struct Reading<'a> {
    pub header: Header,
    pub settings: &'a DecodeSettings,
    /// The memory that is already taken.
    pub held: usize,
    /// In a salvage, where the tiles that give zeros are listed.
    pub damage: Option<&'a mut Vec<Damage>>,
    /// Where tiles that are read in part are kept, and the raster's number there.
    pub cache: Option<(&'a Cache, usize)>,
}

impl Reading<'_> {
    /// Fills `out` with `region` of the upright picture.
    pub fn picture(self, region: Region, out: ViewMut<'_>, fetch: Fetch<'_>) -> Result<()> {
        let out = match self.header.orientation {
            Orientation::Upright => out,
            Orientation::BottomUp => out.flipped(),
            Orientation::Transposed => out.transposed(),
        };
        let (region, preview) = (self.header.reorient(region), self.settings.preview);
        self.stored(region, out, &mut |number| {
            let mut tile = fetch(number)?;
            tile.place.preview = preview;
            tile.bytes = tile.bytes.and_then(|payload| check_complete(&payload).map(|()| payload));
            Ok(tile)
        })
    }

    /// Fills `out` with `region` of the stored rows.
    pub fn stored(self, region: Region, mut out: ViewMut<'_>, fetch: Fetch<'_>) -> Result<()> {
        let Self { header, settings, held, damage, cache } = self;
        let budget = settings.check_memory(held)?;
        let mut fetch = |number| -> Result<Decoding> {
            let tile = fetch(number)?;
            settings.check_memory(held.saturating_add(tile.cost()))?;
            Ok(tile)
        };
        let is_partial = |number| !covers(region, header.tile_region(number));
        if cache.is_some() && header.tiles_in(region).any(is_partial) {
            return settings.scope(budget, |pool| {
                by_copying(pool, header, region, out, (damage, cache), &mut fetch)
            });
        }
        let alone = settings.threads == 1 || header.tiles_in(region).nth(1).is_none();
        if alone && damage.is_none() && fills_in_place(header, region, &mut out) {
            return settings.scope(budget, |pool| in_place(pool, header, region, out, &mut fetch));
        }
        if let Some(packed) = out.as_packed_mut().filter(|_| damage.is_none())
            && let Some(targets) = share_out(header, region, packed)
        {
            // Each thread copies its own tiles. On fresh pages that takes as long as decoding them.
            return settings.scope(budget, |pool| {
                let mut queue = pool.queue();
                for (number, rows) in header.tiles_in(region).zip(targets) {
                    let (tile, part) = (fetch(number)?, within(region, header.tile_region(number)));
                    let cost = tile.cost();
                    let job = move |tools: &mut Tools| {
                        tools.get::<Workspace>().decode_part(tile.place, &tile.bytes?, part, rows)
                    };
                    queue.submit(cost, job, &mut |result| result)?;
                }
                queue.drain(&mut |result| result)
            });
        }
        settings
            .scope(budget, |pool| by_copying(pool, header, region, out, (damage, None), &mut fetch))
    }
}

fn in_place(
    pool: &Pool<'_, '_>,
    header: Header,
    region: Region,
    mut out: ViewMut<'_>,
    fetch: Fetch<'_>,
) -> Result<()> {
    header.tiles_in(region).try_for_each(|number| {
        let tile = fetch(number)?;
        let mut target = out.crop(within(header.tile_region(number), region))?;
        let samples = target.as_packed_mut().unwrap_or_default();
        pool.run_here(tile.cost(), |tools| {
            tools.get::<Workspace>().decode(tile.place, &tile.bytes?, samples)
        })?
    })
}

fn by_copying(
    pool: &Pool<'_, '_>,
    header: Header,
    region: Region,
    mut out: ViewMut<'_>,
    (mut damage, cache): (Option<&mut Vec<Damage>>, Option<(&Cache, usize)>),
    fetch: Fetch<'_>,
) -> Result<()> {
    let mut copy = |number, samples: &[u8]| -> Result<()> {
        let tile = header.tile_region(number);
        let source = View::packed(samples, header.shape_of(tile))?.crop(within(region, tile))?;
        Ok(out.crop(within(tile, region))?.copy_from(source)?)
    };
    let mut missing = Vec::new();
    for number in header.tiles_in(region) {
        match cache.and_then(|(cache, raster)| cache.get(Key::Tile(raster, number))) {
            Some(samples) => copy(number, &samples)?,
            None => missing.push(number),
        }
    }
    let sink = &mut |tile: Decoding| -> Result<()> {
        let (place, range) = (tile.place, tile.range.clone());
        let samples = match (tile.into_samples(), &mut damage) {
            (Err(error), Some(damage)) if error.is_damage() => {
                damage.push(Damage::of_tile(place, range));
                return copy(place.number, &zeroed(place.shape().byte_len())?);
            }
            (samples, _) => samples?,
        };
        if let Some((cache, raster)) =
            cache.filter(|_| !covers(region, header.tile_region(place.number)))
        {
            check_available(samples.len())?;
            cache.put(Key::Tile(raster, place.number), samples.to_vec().into());
        }
        copy(place.number, &samples)
    };
    let mut queue = pool.queue();
    for number in missing {
        let tile = fetch(number)?;
        queue.submit(tile.cost(), tile.job(), sink)?;
    }
    queue.drain(sink)
}

fn covers(region: Region, tile: Region) -> bool {
    let part = within(region, tile);
    (part.width(), part.height(), part.frames().len())
        == (tile.width(), tile.height(), tile.frames().len())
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
fn fills_in_place(header: Header, region: Region, out: &mut ViewMut<'_>) -> bool {
    header.tiles_in(region).map(|number| header.tile_region(number)).all(|tile| {
        out.crop(within(tile, region)).is_ok_and(|mut target| {
            target.shape() == header.shape_of(tile) && target.as_packed_mut().is_some()
        })
    })
}
