//! Gets the samples of pages: from the rasters that stand for them, or from the file's own bytes.

use std::io::{Read, Seek};
use std::ops::Range;
use std::sync::Arc;

use imgz_archive::Reason;
use imgz_engine::{Error, Key, Result, within};
use imgz_jobs::{check_available, check_cancelled};
use imgz_layout::{Image, Joiner, Span};
use imgz_meaning::{Page, Picture, put_number};
use imgz_raster::{ByteOrder, Orientation, Region, Shape, Strides, View, ViewMut};

use crate::file::File;
use crate::{Pictures, unreadable};

/// The part of `region` that lies in `other`, counted from `other`'s corner, if there is any.
pub(crate) fn overlap(region: Region, other: Region) -> Option<Region> {
    let meet =
        |one: Range<usize>, other: Range<usize>| one.start < other.end && other.start < one.end;
    let sides =
        |it: Region| [it.x()..it.x() + it.width(), it.y()..it.y() + it.height(), it.frames()];
    sides(region)
        .into_iter()
        .zip(sides(other))
        .all(|(one, other)| meet(one, other))
        .then(|| within(region, other))
}

fn all_of(out: &ViewMut<'_>, frames: Range<usize>) -> Region {
    Region::all(out.shape()).with_frames(frames)
}

impl<R: Read + Seek> Pictures<R> {
    /// The raster and the frame there that a page starts with, if a raster stands for it.
    fn raster_of(&mut self, page: &Page) -> Result<Option<(usize, usize)>> {
        match page {
            &Page::Raster(raster, _) => Ok(Some((raster, 0))),
            Page::Samples { image, is_by_planes: false, is_disputed: false, holes }
                if holes.0.is_empty() =>
            {
                self.locate(image)
            }
            _ => Ok(None),
        }
    }

    fn locate(&mut self, image: &Image) -> Result<Option<(usize, usize)>> {
        let (File::Archived(extent), range) = (&self.file, image.range()) else { return Ok(None) };
        if let Some(&place) = self.places.get(&[range.start, range.end]) {
            return Ok(place);
        }
        let (found, height) =
            (self.original.locate(&extent.part(range.clone()))?, image.shape.height());
        let place = match &found[..] {
            [only]
                if only.rows.len() == height * image.shape.frames()
                    && only.rows.start.is_multiple_of(height) =>
            {
                let header = self.original.header(only.raster)?;
                let is_alike = header.orientation == image.orientation
                    && header.shape.with_frames(1) == image.shape.with_frames(1);
                is_alike.then_some((only.raster, only.rows.start / height))
            }
            _ => None,
        };
        self.places.insert([range.start, range.end], place);
        Ok(place)
    }

    /// The least that reading any part of a picture decodes, going by its first page.
    pub fn tile_shape(&mut self, picture: &Picture) -> Result<Shape> {
        let (raster, first) = (picture.raster, picture.pages.first());
        let place = match first {
            Some(Page::Samples { image, is_disputed: false, .. }) => self.locate(image)?,
            Some(page) => self.raster_of(page)?,
            None => None,
        };
        let [width, height, frames] = match (place, first) {
            (Some((number, _)), _) => {
                let tile = self.original.header(number)?.picture_tile();
                [tile.width(), tile.height(), tile.frames()]
            }
            (_, Some(Page::Jpeg(blocks))) => [blocks.size[0], blocks.size[1], 1],
            (_, Some(Page::Samples { image, .. })) if image.orientation == Orientation::Upright => {
                [raster.width(), image.spans[0].rows, 1]
            }
            _ => [raster.width(), raster.height(), 1],
        };
        let tile = Region::new(0, 0, width.min(raster.width()), height.min(raster.height()));
        Ok(tile.with_frames(0..frames.min(raster.frames())).shape_in(raster)?)
    }

    /// Fills `out` with a region of the samples that a picture's pages give.
    pub(crate) fn read_pages(
        &mut self,
        picture: &Picture,
        region: Region,
        mut out: ViewMut<'_>,
    ) -> Result<()> {
        // Pages that are neighbours in a raster are read together, as they may share tiles.
        let (mut runs, mut start, wanted) =
            (Vec::<(Range<usize>, Range<usize>, &Page, Option<usize>)>::new(), 0, region.frames());
        for page in &picture.pages {
            let (first, frames) =
                (start, wanted.start.max(start)..wanted.end.min(start + page.frames()));
            start += page.frames();
            if frames.is_empty() {
                continue;
            }
            let place = self.raster_of(page)?;
            let from = frames.start - first + place.map_or(0, |(_, frame)| frame);
            let raster = place.map(|(raster, _)| raster);
            match runs.last_mut() {
                Some((ours, theirs, _, last))
                    if raster.is_some() && *last == raster && theirs.end == from =>
                {
                    (ours.end, theirs.end) = (frames.end, from + frames.len());
                }
                _ => runs.push((frames.clone(), from..from + frames.len(), page, raster)),
            }
        }
        for (ours, theirs, page, raster) in runs {
            let target = all_of(&out, ours.start - wanted.start..ours.end - wanted.start);
            let (region, out) = (region.with_frames(theirs), out.crop(target)?);
            let failed = |why| unreadable(format_args!("frame {}", ours.start), why);
            match (raster, page) {
                (Some(raster), _) => self.original.read_raster(
                    raster,
                    region,
                    &self.cache,
                    self.damage.as_mut(),
                    out,
                )?,
                (_, Page::Samples { image, is_by_planes: true, .. }) => {
                    self.read_planes(image, region, out)?
                }
                (_, Page::Samples { image, is_disputed, holes, .. }) => {
                    self.read_with_holes(image, *is_disputed, holes, region, out)?
                }
                (_, Page::Jpeg(blocks)) => {
                    self.read_jpeg(blocks, picture.stored.width(), region, out)?
                }
                (_, Page::Animation(cels)) => {
                    self.read_animation(cels, picture.stored, region, out)?
                }
                (_, Page::Unreadable(why, _)) => return Err(failed(why.clone())),
                (None, Page::Raster(..)) => return Err(failed(Reason::Damaged.into())),
            }
        }
        Ok(())
    }

    fn read_with_holes(
        &mut self,
        image: &Image,
        is_disputed: bool,
        (holes, fill): &(Vec<Region>, f64),
        region: Region,
        mut out: ViewMut<'_>,
    ) -> Result<()> {
        let whole = Region::all(out.shape());
        self.read_image(image, is_disputed, region, out.crop(whole)?)?;
        let mut sample = [0; 8];
        put_number(&mut sample, 0, image.shape.sample_type(), *fill);
        for hole in holes.iter().filter_map(|&hole| overlap(hole, region)) {
            let mut target = out.crop(hole)?;
            target.copy_from(View::from_bytes(
                &sample,
                target.shape(),
                Strides::new(0, 0, 0, 0),
                ByteOrder::Little,
            )?)?;
        }
        Ok(())
    }

    /// Reads one frame whose channels are an image's frames.
    fn read_planes(&mut self, image: &Image, region: Region, mut out: ViewMut<'_>) -> Result<()> {
        let shape = out.shape();
        let planes = Shape::new(shape.width(), shape.height(), 1, shape.sample_type())?
            .with_frames(shape.channels())?;
        let mut samples = self.buffer(planes)?;
        self.read_image(
            image,
            false,
            region.with_frames(0..shape.channels()),
            ViewMut::packed(&mut samples, planes)?,
        )?;
        let [size, row] = [shape.sample_type().size(), planes.row_len()].map(|len| len as isize);
        let strides = Strides::new(row * shape.height() as isize, size, row, 0);
        Ok(out.copy_from(View::from_bytes(&samples, shape, strides, ByteOrder::Little)?)?)
    }

    fn read_image(
        &mut self,
        image: &Image,
        is_disputed: bool,
        region: Region,
        out: ViewMut<'_>,
    ) -> Result<()> {
        if !is_disputed && let Some((raster, first)) = self.locate(image)? {
            let region =
                region.with_frames(first + region.frames().start..first + region.frames().end);
            return self.original.read_raster(
                raster,
                region,
                &self.cache,
                self.damage.as_mut(),
                out,
            );
        }
        image.check(self.file.len()).map_err(|why| unreadable("a page", why))?;
        let (x, y, width, height) = (region.x(), region.y(), region.width(), region.height());
        let (stored, mut out) = match image.orientation {
            Orientation::Upright => (Region::new(x, y, width, height), out),
            Orientation::BottomUp => {
                (Region::new(x, image.shape.height() - y - height, width, height), out.flipped())
            }
            Orientation::Transposed => (Region::new(y, x, height, width), out.transposed()),
        };
        // Rows count on through the frames, and so do the spans.
        let ends = Vec::from_iter(image.spans.iter().scan(0, |end, span| {
            *end += span.rows;
            Some(*end)
        }));
        for (index, frame) in region.frames().enumerate() {
            let top = frame * image.shape.height() + stored.y();
            let rows = Region::new(stored.x(), top, stored.width(), stored.height());
            for (span, &end) in
                image.spans.iter().zip(&ends).skip(ends.partition_point(|&end| end <= top))
            {
                let held = Region::new(0, end - span.rows, image.shape.width(), span.rows);
                let Some(part) = overlap(rows, held) else { break };
                let samples = self.span(image, span)?;
                let source = View::packed(&samples, span.window(image.shape)?)?.crop(part)?;
                out.crop(within(held, rows).with_frames(index..index + 1))?.copy_from(source)?;
            }
        }
        Ok(())
    }

    /// What `decode` makes of the bytes in `range`, which are `len` bytes of samples.
    pub(crate) fn cached(
        &mut self,
        range: &Range<u64>,
        len: usize,
        decode: impl FnOnce(&mut Self) -> Result<Vec<u8>>,
    ) -> Result<Arc<Vec<u8>>> {
        let key = Key::Bytes([range.start, range.end], len);
        if let Some(samples) = self.cache.get(key) {
            return Ok(samples);
        }
        self.settings.scope(0, |_| check_cancelled().map_err(Error::from))?;
        let samples = Arc::new(decode(self)?);
        self.cache.put(key, samples.clone());
        Ok(samples)
    }

    fn span(&mut self, image: &Image, span: &Span) -> Result<Arc<Vec<u8>>> {
        let (range, window) = (span.range(), span.window(image.shape)?);
        self.cached(&range, window.byte_len(), |pictures| {
            let cost = span.cost().saturating_add(window.byte_len());
            pictures.settings.check_memory(cost)?;
            check_available(cost)?;
            let (bytes, mut rows) =
                (pictures.file.bytes(&mut pictures.original, range.clone())?, Vec::new());
            let split = Joiner::default()
                .split(image.shape, span, &bytes, &mut rows)
                .map_err(|why| unreadable("a page", why))?;
            Ok(if split.is_identity { bytes } else { rows })
        })
    }
}
