//! Sorts a file's pages into series and overviews, as tifffile does.
//!
//! Unlike there, a page that cannot be read stays in the series of the alike page before it, so
//! that no page changes its number.

use std::collections::HashMap;

use imgz_layout::{Reason, Scan, Source};
use imgz_meaning::{Axis, Described, Picture, Role, Series, Unreadable};

use super::axes::{self, Stack};
use super::directory::{Directory, Tiff};
use super::page::{JPEG, Page};
use super::stack;
use super::tags::{self, *};
use crate::text;

/// Fields that mark files whose axes lie in a maker's own records: Zeiss LSM, and Olympus's
/// FluoView and SIS.
const MAKERS: [u16; 3] = [ZEISS_LSM, 34361, 33560];

struct Listed {
    directory: Directory,
    page: Scan<Page>,
    /// The numbers of its sub-pages among all.
    children: Vec<usize>,
}

struct File<'s, 'a> {
    tiff: Tiff<'s, 'a>,
    all: Vec<Listed>,
    /// The numbers of the pages in the main chain.
    main: Vec<usize>,
    /// How many more pieces the pages may have.
    room: usize,
}

impl File<'_, '_> {
    /// What pages share if they are frames of one picture.
    fn likeness(&self, number: usize) -> Option<(String, [u64; 3], bool, [usize; 2])> {
        let page = self.all[number].page.as_ref().ok()?;
        Some((
            page.pixels.to_string(),
            [page.format, page.bits, page.photometric],
            page.is_planar,
            page.subsampling,
        ))
    }

    fn description(&mut self, number: usize) -> String {
        text(self.tiff.bytes(&self.all[number].directory, DESCRIPTION))
    }

    /// The picture of these pages, on the axes of `stack`.
    fn picture(&mut self, numbers: &[Option<usize>], stack: &Stack) -> Result<Picture, Unreadable> {
        let first = numbers.iter().flatten().next().ok_or(Reason::Damaged)?;
        let (Listed { directory, page, .. }, likeness) = (&self.all[*first], self.likeness(*first));
        let key = page.as_ref().map_err(|&reason| reason)?;
        let (depth, mut pages) = (key.pixels.frames(), Vec::new());
        for &number in numbers {
            let listed = number
                .filter(|&number| self.likeness(number) == likeness)
                .map(|number| &self.all[number]);
            pages.push(match listed {
                Some(Listed { directory, page: Ok(page), .. }) => {
                    let room = self.room;
                    self.room = room.checked_sub(page.blocks.len()).ok_or(Reason::OverLimit)?;
                    page.source(&mut self.tiff, directory, room)
                }
                _ => imgz_meaning::Page::Unreadable(
                    "it is missing, damaged or in another file".into(),
                    depth,
                ),
            });
        }
        // ImageJ, MetaMorph and tifffile may write only the first page, with the other planes after it.
        if let ([imgz_meaning::Page::Samples { image, .. }], planes @ 2..) =
            (&mut pages[..], stack.planes())
        {
            *image = self::stack(image, planes, self.tiff.source.size())?.into();
        }
        let missing = stack
            .planes()
            .saturating_mul(depth)
            .saturating_sub(pages.iter().map(imgz_meaning::Page::frames).sum());
        pages.extend(
            (missing > 0).then(|| imgz_meaning::Page::Unreadable(Reason::Damaged.into(), missing)),
        );

        let mut picture = key.picture(&mut self.tiff, directory, pages)?;
        let slices = [("".into(), depth)];
        let mut outer = Axis::frames(&[&stack.axes[..], &slices].concat());
        outer.pop();
        picture.axes.splice(..0, outer);
        for (axis, spacing, unit) in &stack.spacings {
            picture.set_spacing(axis, *spacing, unit.as_deref());
        }
        picture.name = stack.name.clone();
        Ok(picture)
    }

    /// That picture, and those of the sub-pages that each of its pages has.
    fn pyramid(&mut self, numbers: &[Option<usize>], stack: &Stack) -> Series {
        let mut levels = vec![self.picture(numbers, stack)?];
        let plain = Stack { axes: stack.axes.clone(), ..Stack::default() };
        for level in 0.. {
            let children = Vec::from_iter(
                numbers.iter().map(|number| self.all[(*number)?].children.get(level).copied()),
            );
            let Ok(overview) = self.picture(&children, &plain) else { break };
            levels.push(overview);
        }
        Ok(levels)
    }

    /// The main pages from `first` on, as many as there are of `count`.
    fn run(&self, first: usize, count: usize) -> Vec<Option<usize>> {
        self.main.iter().skip(first).take(count).copied().map(Some).collect()
    }

    /// The series of a file that tifffile wrote, whose descriptions give each one's shape.
    fn shaped(&mut self) -> Option<Vec<Series>> {
        let (mut found, mut first) = (Vec::new(), 0);
        while let Some(&number) = self.main.get(first) {
            let (shape, letters) = axes::shaped(&self.description(number))?;
            let page = self.all[number].page.as_ref().ok()?;
            let values = page.pixels.byte_len()
                / page.pixels.sample_type().size()
                / if page.is_complex() { 2 } else { 1 };
            let size = shape.iter().try_fold(1usize, |size, &len| size.checked_mul(len))?;
            let planes =
                Some(size / values).filter(|&planes| planes > 0 && size.is_multiple_of(values))?;
            let is_truncated = self.description(number).contains("\"truncated\": true");
            let pages = self.run(first, if is_truncated { 1 } else { planes });
            first += pages.len();
            found.push(self.pyramid(&pages, &Stack::of([('Q', planes)])).and_then(|mut levels| {
                levels[0].axes = reshaped(&levels[0].axes, &shape, &letters)
                    .ok_or("its stated shape cuts across its pages' rows")?;
                Ok(levels)
            }));
        }
        Some(found)
    }

    /// The series of a file whose first page tells how its pages are arranged.
    fn described(&mut self) -> Option<Vec<Series>> {
        let (description, Listed { directory, page, .. }) = (self.description(0), &self.all[0]);
        if MAKERS.iter().any(|&tag| directory.field(tag).is_some())
            && self.main.len() > 1
            && !description.contains("<OME")
        {
            return Some(vec![Err(
                "its axes lie in its maker's own records, which imgz does not read".into(),
            )]);
        }
        let samples = page.as_ref().ok()?.pixels.channels();
        let metamorph =
            directory.field(METAMORPH_PLANES).map(|field| Stack::of([('Z', field.count as usize)]));
        let header = page
            .as_ref()
            .ok()?
            .picture(&mut self.tiff, directory, vec![imgz_meaning::Page::Raster(0, 1)])
            .ok()?
            .header;
        let resolution =
            [X_RESOLUTION, Y_RESOLUTION].map(|tag| header.get(&tags::name(tag))?.as_f64());
        let stacks = match axes::ome(&description, self.room) {
            Some(stacks) => stacks,
            None => match axes::imagej(&description, samples, resolution).or(metamorph) {
                Some(stack) => vec![stack],
                None => return self.shaped(),
            },
        };
        let mut series = |stack: &Stack| {
            let pages = match &stack.pages {
                Some(pages) => pages.iter().map(|page| self.main.get((*page)?).copied()).collect(),
                None => self.run(0, stack.planes()),
            };
            self.pyramid(&pages, stack)
        };
        Some(stacks.iter().map(&mut series).collect())
    }

    /// Alike pages are one series, and a series of a half, a third or a quarter of an earlier one's
    /// size is its overview. In a whole-slide file, the tiled pages are.
    fn generic(&mut self) -> Vec<Series> {
        let (mut groups, mut places) = (Vec::<Vec<Option<usize>>>::new(), HashMap::new());
        let is_slide = self.description(0).starts_with("Aperio ");
        let mut key = None;
        for (number, Listed { directory, page, .. }) in self.all.iter().enumerate() {
            if let Ok(page) = page {
                let likeness = self.likeness(number);
                let is_readable = page.codec.is_ok() || page.compression == JPEG;
                if is_readable || key.as_ref().is_none_or(|(last, _)| *last != likeness) {
                    let fields = [COMPRESSION, PREDICTOR, FILL_ORDER, EXTRA_SAMPLES].map(|tag| {
                        self.tiff.value(directory, tag).ok().flatten().filter(|&value| value != 1)
                    });
                    key = Some((likeness, (fields, page.block.to_string())));
                }
            }
            let place = *places.entry(key.clone()).or_insert(groups.len());
            groups.resize(groups.len().max(place + 1), Vec::new());
            groups[place].push(Some(number));
        }
        let mut found: Vec<Series> = Vec::new();
        for pages in groups {
            let picture = self.picture(&pages, &Stack::of([('I', pages.len())]));
            let is_tiled =
                pages[0].is_some_and(|first| self.all[first].directory.field(TILE_WIDTH).is_some());
            let mut recent = found.iter_mut().rev().take(64).rev().flatten();
            let base = match &picture {
                Ok(_) if is_slide => recent.next().filter(|_| is_tiled),
                Ok(picture) => recent
                    .find(|levels| levels.last().is_some_and(|last| is_overview(picture, last))),
                Err(_) => None,
            };
            match (base, picture) {
                (Some(levels), Ok(picture)) => levels.push(picture),
                (_, picture) => found.push(picture.map(|picture| vec![picture])),
            }
        }
        found
    }
}

fn is_overview(small: &Picture, large: &Picture) -> bool {
    let is_reduced_by = |factor: usize| {
        small.axes.iter().zip(&large.axes).all(|(small, large)| match small.role {
            Role::Rows | Role::Columns => {
                large.len >= factor
                    && [large.len / factor, large.len.div_ceil(factor)].contains(&small.len)
            }
            _ => small.len == large.len,
        })
    };
    small.dtype == large.dtype && small.axes.len() == large.axes.len() && (2..=4).any(is_reduced_by)
}

/// The axes for the same values in `shape`. Axes of frames may be cut up, and any may be 1 long.
fn reshaped(axes: &[Axis], shape: &[usize], letters: &str) -> Option<Vec<Axis>> {
    let (mut inner, mut found) = (axes.to_vec(), Vec::new());
    for &len in shape.iter().rev() {
        inner.pop_if(|axis| axis.len == 1 && len != 1);
        inner.pop_if(|axis| axis.len == 1 && len != 1);
        found.push(match inner.last_mut() {
            Some(axis) if axis.len == len => inner.pop()?,
            _ if len == 1 => Axis::new('Q', 1, Role::Frames(0)),
            Some(Axis { role: Role::Frames(stride), len: left, .. })
                if left.is_multiple_of(len) =>
            {
                let axis = Axis::new('Q', len, Role::Frames(*stride));
                (*left, *stride) = (*left / len, *stride * len);
                axis
            }
            _ => return None,
        });
    }
    found.reverse();
    if letters.len() == found.len() {
        found.iter_mut().zip(letters.chars()).for_each(|(axis, letter)| axis.name = letter.into());
    }
    Some(found)
}

/// Describes the series.
pub fn describe(source: &mut Source<'_>) -> Described {
    let room = source.max_pieces();
    let mut file = File { tiff: Tiff::open(source)?, all: Vec::new(), main: Vec::new(), room };
    loop {
        let directory = match file.tiff.next() {
            Ok(Some(directory)) if file.all.len() < room => directory,
            Ok(None) => break,
            // As in other readers, a broken link ends the chain.
            Err(Reason::Damaged) if !file.all.is_empty() => break,
            ended => return Err(ended.err().unwrap_or(Reason::OverLimit).into()),
        };
        let number = file.all.len();
        match file.main.last() {
            Some(&parent) if !directory.is_main => file.all[parent].children.push(number),
            _ => file.main.push(number),
        }
        file.all.push(Listed {
            page: Page::read(&mut file.tiff, &directory),
            directory,
            children: Vec::new(),
        });
    }
    file.all.first().ok_or(Reason::NoImage)?;
    Ok(file.described().unwrap_or_else(|| {
        file.room = room;
        file.generic()
    }))
}
