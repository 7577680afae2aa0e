//! What one page's fields say of its values and colours.

use imgz_array::Dtype;
use imgz_layout::{Reason, Scan, Source};
use imgz_meaning::{Alpha, Axis, Colour, Conversion, JpegBlocks, Look, Map, Picture, Role, Value};
use imgz_raster::ByteOrder;
use imgz_raster::SampleType::{self, F32, F64, I8, I16, I32, I64, U8, U16, U32, U64};

use super::directory::{Directory, Field, Tiff};
use super::page::{JPEG, PALETTE, Page, Y_CB_CR};
use super::tags::{self, *};
use crate::{fields, text};

/// Longer fields are tables, and are left out of the header.
const MAX_LISTED_VALUES: u64 = 256;
/// Headers take no more than this of text.
const MAX_TEXT_BYTES: u64 = 16 << 20;

fn field_value(tiff: &mut Tiff<'_, '_>, Field { offset, count, kind, .. }: Field) -> Option<Value> {
    let order = tiff.order;
    let sample_type = match kind {
        2 => return Some(text(tiff.source.bytes(offset, count.min(MAX_TEXT_BYTES)).ok()?).into()),
        _ if count > MAX_LISTED_VALUES => return None,
        5 | 10 => {
            let parts = fields::numbers(
                tiff.source,
                offset,
                2 * count,
                if kind == 5 { U32 } else { I32 },
                order,
            )
            .ok()?;
            let ratio = |pair: &[Value]| {
                Value::from(
                    pair[0].as_f64().zip(pair[1].as_f64()).map(|(top, bottom)| top / bottom),
                )
            };
            let mut ratios = Vec::from_iter(parts.as_array()?.chunks(2).map(ratio));
            return Some(if count == 1 { ratios.remove(0) } else { ratios.into() });
        }
        _ => {
            [
                (1, U8),
                (3, U16),
                (4, U32),
                (6, I8),
                (8, I16),
                (9, I32),
                (11, F32),
                (12, F64),
                (16, U64),
                (17, I64),
            ]
            .into_iter()
            .find(|known| known.0 == kind)?
            .1
        }
    };
    fields::numbers(tiff.source, offset, count, sample_type, order).ok()
}

fn header(tiff: &mut Tiff<'_, '_>, directory: &Directory) -> Map<String, Value> {
    let places = [
        STRIP_OFFSETS,
        STRIP_BYTE_COUNTS,
        TILE_OFFSETS,
        TILE_BYTE_COUNTS,
        SUB_DIRECTORIES,
        COLOUR_MAP,
    ];
    let (mut header, mut room) = (Map::new(), tiff.source.size());
    for &(tag, field) in directory.fields.iter().filter(|(tag, _)| !places.contains(tag)) {
        // Fields that share their bytes must not make a small file take much memory.
        let Some(left) = room.checked_sub(field.count) else { continue };
        if let Some(value) = field_value(tiff, field) {
            header.entry(tags::name(tag)).or_insert(value);
            room = left;
        }
    }
    header
}

fn orientation(tiff: &mut Tiff<'_, '_>, directory: &Directory) -> Option<u16> {
    tiff.value(directory, ORIENTATION)
        .ok()?
        .filter(|turn| (2..=8).contains(turn))
        .map(|turn| turn as u16)
}

/// Takes in the first directory of Exif data, which is a TIFF file without samples.
pub fn add_exif(picture: &mut Picture, exif: &[u8]) {
    let source = &mut Source::from_slice(exif);
    if let Ok(mut tiff) = Tiff::open(source)
        && let Ok(Some(directory)) = tiff.next()
    {
        picture.look.orientation = orientation(&mut tiff, &directory);
        picture.header.extend(header(&mut tiff, &directory));
    }
}

/// What lies between `<Item ... role="ROLE">` and its end in GDAL's metadata, for the first band.
fn gdal_number(metadata: &str, role: &str) -> Option<f64> {
    let document = roxmltree::Document::parse(metadata).ok()?;
    document
        .descendants()
        .find(|item| item.attribute("role") == Some(role))?
        .text()?
        .trim()
        .parse()
        .ok()
}

impl Page {
    fn is_dct(&self) -> bool {
        self.compression == JPEG && self.codec.is_err()
    }

    /// Where its samples lie.
    pub fn source(
        &self,
        tiff: &mut Tiff<'_, '_>,
        directory: &Directory,
        room: usize,
    ) -> imgz_meaning::Page {
        let &Self { pixels, block, .. } = self;
        if self.is_dct() && self.bits == 8 && !self.is_planar && pixels.frames() == 1 {
            return imgz_meaning::Page::Jpeg(JpegBlocks {
                size: [block.width(), block.height()],
                streams: self.blocks.iter().map(|block| vec![block.clone()]).collect(),
                tables: directory
                    .field(JPEG_TABLES)
                    .map(|field| field.offset..field.offset.saturating_add(field.count)),
                is_rgb: self.photometric != Y_CB_CR,
            });
        }
        if self.bits == 24 && self.format != 3 && tiff.order == ByteOrder::Little {
            let why = "its samples are 24-bit integers, on whose byte order libtiff and tifffile disagree";
            return imgz_meaning::Page::Unreadable(why.into(), pixels.frames());
        }
        let is_by_planes = self.is_by_planes();
        let image = self.image(tiff.source, room);
        match image.and_then(|image| {
            if is_by_planes && pixels.frames() > 1 { Err(Reason::OverLimit) } else { Ok(image) }
        }) {
            Ok(image) => {
                let has_predictor =
                    self.codec.as_ref().is_ok_and(|codec| codec.predictor.is_some());
                let fill = text(tiff.bytes(directory, GDAL_NO_DATA)).trim().parse().unwrap_or(0.0);
                imgz_meaning::Page::Samples {
                    image: image.into(),
                    is_by_planes,
                    // The first release took such differences for the samples.
                    is_disputed: has_predictor && matches!(self.compression, 1 | 32773),
                    holes: (self.holes(), fill),
                }
            }
            Err(reason) => imgz_meaning::Page::Unreadable(reason.into(), pixels.frames()),
        }
    }

    fn look(&self, tiff: &mut Tiff<'_, '_>, directory: &Directory) -> Scan<Look> {
        let channels = self.pixels.channels();
        let colour = match self.photometric {
            0 if directory.field(PHOTOMETRIC).is_some() => Colour::Negative,
            0 | 1 | 4 | 32803 | 34892 => Colour::Grey,
            2 if channels >= 3 => Colour::Rgb,
            PALETTE => {
                let map = tiff.values(directory, COLOUR_MAP)?;
                // Some programs write 8-bit colours.
                let (len, gain) =
                    (map.len() / 3, if map.iter().all(|&part| part < 256) { 257 } else { 1 });
                let part = |index: usize| (map[index] * gain) as u16;
                Colour::Palette(
                    (0..len)
                        .map(|index| {
                            [part(index), part(len + index), part(2 * len + index), u16::MAX]
                        })
                        .collect(),
                )
            }
            5 if channels >= 4 => Colour::Cmyk,
            Y_CB_CR if channels == 1 => Colour::Grey,
            Y_CB_CR if channels >= 3 && (self.is_dct() || self.subsampling != [1, 1]) => {
                Colour::Rgb
            }
            Y_CB_CR if channels >= 3 => Colour::YCbCr,
            other => Colour::Other(other as u16),
        };
        let alpha = match tiff.value(directory, EXTRA_SAMPLES)? {
            _ if channels <= colour.channels() => Alpha::None,
            Some(1) => Alpha::Premultiplied,
            Some(2) => Alpha::Straight,
            None if colour == Colour::Rgb && channels == 4 => Alpha::Straight,
            _ => Alpha::None,
        };
        let is_narrow = self.format == 1 && self.bits < 8 * self.pixels.sample_type().size() as u64;
        Ok(Look {
            colour,
            alpha,
            white: is_narrow.then(|| (1 << self.bits) - 1),
            profile: Some(tiff.bytes(directory, PROFILE))
                .filter(|bytes| !bytes.is_empty())
                .map(Into::into),
            orientation: orientation(tiff, directory),
            ..Look::default()
        })
    }

    /// The picture that pages like this one make. Each gives this page's number of frames.
    pub fn picture(
        &self,
        tiff: &mut Tiff<'_, '_>,
        directory: &Directory,
        pages: Vec<imgz_meaning::Page>,
    ) -> Scan<Picture> {
        let (pixels, frames) = (self.pixels, pages.iter().map(imgz_meaning::Page::frames).sum());
        let (mut picture, stored) =
            (Picture::new(pixels.with_frames(frames)?, pages), pixels.sample_type());
        let signed = SampleType::ALL
            .iter()
            .copied()
            .find(|it| it.is_signed() && !it.is_float() && it.size() == stored.size());
        let conversion = match (self.format, self.bits) {
            _ if self.subsampling != [1, 1] => Some((Conversion::YCbCr(self.subsampling), stored)),
            (3, 24) => Some((Conversion::Float24, F32)),
            (3, _) if !stored.is_float() => return Err(Reason::UnusualSamples),
            (2, bits) if !stored.is_signed() => {
                signed.map(|signed| (Conversion::Bits(bits as u32), signed))
            }
            _ => None,
        };
        if let Some((conversion, sample_type)) = conversion {
            picture.convert(conversion, sample_type, pixels.channels())?;
        }
        if self.is_complex() {
            picture.make_complex()?;
        } else if self.bits == 1 {
            picture.dtype = Dtype::BOOLEAN;
        }
        picture.set_frame_axes(Axis::frames(&Vec::from_iter(
            (pixels.frames() > 1).then_some(('Z', pixels.frames())),
        )));
        if self.is_planar && picture.axes.last().is_some_and(|axis| axis.role == Role::Channels) {
            picture.axes.rotate_right(1);
        }
        (picture.stored, picture.look) = (self.shape.with_frames(1)?, self.look(tiff, directory)?);
        picture.header = header(tiff, directory);
        add_measures(&mut picture);
        Ok(picture)
    }
}

/// Adds the spacing, and GDAL's scale and offset, from the header.
fn add_measures(picture: &mut Picture) {
    let header = picture.header.clone();
    let field = |tag| header.get(&tags::name(tag));
    let millimetres = match field(RESOLUTION_UNIT).and_then(Value::as_u64) {
        Some(2) | None => Some(25.4),
        Some(3) => Some(10.0),
        _ => None,
    };
    for (index, (name, tag)) in [("X", X_RESOLUTION), ("Y", Y_RESOLUTION)].into_iter().enumerate() {
        let resolution = field(tag).and_then(Value::as_f64);
        picture.set_spacing(
            name,
            millimetres.zip(resolution).map(|(unit, count)| unit / count),
            Some("mm"),
        );
        picture.set_spacing(
            name,
            field(MODEL_PIXEL_SCALE).and_then(|scale| scale[index].as_f64()),
            None,
        );
    }
    let metadata = field(GDAL_METADATA).and_then(Value::as_str).unwrap_or_default();
    let [scale, offset] = ["scale", "offset"].map(|role| gdal_number(metadata, role));
    picture.rescale = scale.or(offset).map(|_| (scale.unwrap_or(1.0), offset.unwrap_or(0.0)));
}
