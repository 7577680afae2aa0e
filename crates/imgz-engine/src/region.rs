//! Decodes a set of tiles into the caller's view.

use std::cell::RefCell;
use std::ops::Range;

use imgz_raster::{Region, View, ViewMut};

use crate::header::within;
use crate::pool::{with_pool, with_workspace};
use crate::tile::{Decoding, Place, check_complete, decode_cost};
use crate::{Damage, DecodeSettings, Orientation, Result, zeroed};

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
        Ok(Decoding { place, range, bytes, spare: Vec::new() })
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

    let spares = RefCell::new(Vec::new());
    let sink = &mut |Decoding { place, range, bytes, .. }| {
        let samples = match bytes {
            Err(error) if settings.salvage && error.is_damage() => {
                damage.push(Damage::of_tile(place, range));
                zeroed(place.shape().byte_len())?
            }
            samples => samples?,
        };
        let tile = header.tile_region(place.number);
        let source = View::packed(&samples, place.shape())?.crop(within(region, tile))?;
        out.crop(within(tile, region))?.copy_from(source)?;
        spares.borrow_mut().push(samples);
        Ok(())
    };
    with_pool(settings.threads, Decoding::run, |pool| {
        pool.allow(0, settings.check_memory(held)?);
        for number in header.tiles_in(region) {
            let job =
                Decoding { spare: spares.borrow_mut().pop().unwrap_or_default(), ..fetch(number)? };
            let cost = job.cost();
            pool.submit(job, cost, sink)?;
        }
        pool.drain(sink)
    })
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
