//! What a directory says about its samples.

use std::ops::Range;

use imgz_layout::{Coding, Packing, Reason, Scan};
use imgz_raster::{ByteOrder, SampleType, Shape};
use imgz_transcode::{Fax, Jpeg, Rows, is_lossless_jpeg};

use super::directory::{Directory, Tiff};
use super::tags::*;
use crate::shape;

/// A lossless JPEG's frame header lies within this many bytes of its start.
const JPEG_HEAD_BYTES: usize = 1024;
pub const JPEG: u64 = 7;
pub const PALETTE: u64 = 3;
pub const Y_CB_CR: u64 = 6;

pub struct Page {
    /// The picture's size in pixels. A volume's slices are frames, and a complex sample two channels.
    pub pixels: Shape,
    /// The same as it is stored: the lumas that share their chromas are one pixel there.
    pub shape: Shape,
    /// A strip or tile of that, with the channels of one plane.
    pub block: Shape,
    pub blocks: Vec<Range<u64>>,
    pub is_tiled: bool,
    pub is_planar: bool,
    pub format: u64,
    pub bits: u64,
    pub photometric: u64,
    pub subsampling: [usize; 2],
    pub compression: u64,
    /// How the blocks are coded, if that can be undone.
    pub codec: Scan<Codec>,
}

pub struct Codec {
    /// Whether each stored byte has its bits in reverse order.
    pub is_reversed: bool,
    pub packing: Packing,
    /// Fax or lossless JPEG, whose plain data is whole samples.
    pub samples: Option<imgz_transcode::Scheme>,
    pub predictor: Option<Coding>,
}

/// The tags of the blocks' offsets and sizes. Some tiled files use those meant for strips.
pub fn block_tags(directory: &Directory) -> (u16, u16) {
    match directory.field(TILE_OFFSETS) {
        Some(_) => (TILE_OFFSETS, TILE_BYTE_COUNTS),
        None => (STRIP_OFFSETS, STRIP_BYTE_COUNTS),
    }
}

fn sample_type(format: u64, bits: u64) -> Scan<SampleType> {
    Ok(match (format, bits) {
        (2, 8) => SampleType::I8,
        (2, 16) => SampleType::I16,
        (2, 32) => SampleType::I32,
        (2, 64) => SampleType::I64,
        (3, 16) => SampleType::F16,
        (3, 32) => SampleType::F32,
        (3, 64) => SampleType::F64,
        (_, 1..=8) => SampleType::U8,
        (_, 9..=16) => SampleType::U16,
        (_, 17..=32) => SampleType::U32,
        (_, 64) => SampleType::U64,
        _ => return Err(Reason::UnusualSamples),
    })
}

impl Page {
    pub fn read(tiff: &mut Tiff<'_, '_>, directory: &Directory) -> Scan<Self> {
        let stated_subsampling = tiff.values(directory, SUBSAMPLING)?;
        let mut value =
            |tag, default| Ok::<_, Reason>(tiff.value(directory, tag)?.unwrap_or(default));
        let (width, height, depth) =
            (value(WIDTH, 0)?, value(HEIGHT, 0)?, value(IMAGE_DEPTH, 1)?.max(1));
        let (channels, bits, format) =
            (value(SAMPLES_PER_PIXEL, 1)?, value(BITS_PER_SAMPLE, 1)?, value(SAMPLE_FORMAT, 1)?);
        let (compression, photometric) = (value(COMPRESSION, 1)?, value(PHOTOMETRIC, 0)?);
        let is_planar = channels > 1 && value(PLANAR_CONFIGURATION, 1)? == 2;
        let (sample_type, channels) = match format {
            5 | 6 => (sample_type(format - 3, bits / 2)?, channels.saturating_mul(2)),
            _ => (sample_type(format, bits)?, channels),
        };
        let [across, down] = match stated_subsampling[..] {
            _ if photometric != Y_CB_CR || channels != 3 || matches!(compression, 6 | JPEG) => {
                [1, 1]
            }
            [] => [2, 2],
            [across @ 1..=4, down @ 1..=4] => [across, down],
            _ => return Err(Reason::Damaged),
        };
        let stored = |[width, height, channels, frames]: [u64; 4]| {
            shape(
                [
                    width.div_ceil(across),
                    height.div_ceil(down),
                    channels.saturating_add(across * down - 1),
                    frames,
                ],
                sample_type,
            )
        };
        let (is_tiled, block_channels) =
            (directory.field(TILE_WIDTH).is_some(), if is_planar { 1 } else { channels });
        let block = match is_tiled {
            true => [
                value(TILE_WIDTH, 0)?,
                value(TILE_HEIGHT, 0)?,
                block_channels,
                value(TILE_DEPTH, 1)?.max(1),
            ],
            false => [width, value(ROWS_PER_STRIP, height)?.min(height), block_channels, 1],
        };
        let (offsets, sizes) = block_tags(directory);
        let (offsets, sizes) = (tiff.values(directory, offsets)?, tiff.values(directory, sizes)?);
        let sizes = sizes.into_iter().chain(std::iter::repeat(0));
        let mut page = Self {
            pixels: shape([width, height, channels, depth], sample_type)?,
            shape: stored([width, height, channels, depth])?,
            block: stored(block)?,
            blocks: offsets
                .into_iter()
                .zip(sizes)
                .map(|(start, len)| start..start.saturating_add(len))
                .collect(),
            is_tiled,
            is_planar,
            format,
            bits,
            photometric,
            subsampling: [across as usize, down as usize],
            compression,
            codec: Err(Reason::NoImage),
        };
        page.codec = page.read_codec(tiff, directory);
        Ok(page)
    }

    pub fn is_complex(&self) -> bool {
        matches!(self.format, 5 | 6)
    }

    fn read_codec(&self, tiff: &mut Tiff<'_, '_>, directory: &Directory) -> Scan<Codec> {
        let &Self { block, bits, compression, .. } = self;
        let first = self.blocks.first().map_or(0, |block| block.start);
        // JPEG tables apart from the blocks are those of the DCT.
        let may_be_lossless = compression == JPEG && directory.field(JPEG_TABLES).is_none();
        match compression {
            1..=5 | 8 | 32773 | 32946 => {}
            _ if may_be_lossless
                && is_lossless_jpeg(&tiff.source.coded_bytes(first, JPEG_HEAD_BYTES)) => {}
            6 | JPEG | 33003..=33005 | 34712 | 34892 | 50002 | 52546 => {
                return Err(Reason::JpegFamily);
            }
            _ => return Err(Reason::OtherCompression),
        }
        let (order, depths) = (tiff.order, tiff.values(directory, BITS_PER_SAMPLE)?);
        let mut value =
            |tag, default| Ok::<_, Reason>(tiff.value(directory, tag)?.unwrap_or(default));
        let fax = |rows| {
            let (width, is_aligned) = (block.width(), compression == 2);
            Some(imgz_transcode::Scheme::Fax(Fax { width, rows, is_aligned, is_inverted: false }))
        };
        let size = block.sample_type().size();
        let samples = match compression {
            2..=4 if bits != 1 || block.channels() != 1 => return Err(Reason::UnusualSamples),
            3 if value(T4_OPTIONS, 0)? % 2 == 1 => fax(Rows::Tagged),
            2 | 3 => fax(Rows::OneDimensional),
            4 => fax(Rows::TwoDimensional),
            JPEG => Some(imgz_transcode::Scheme::Jpeg(Jpeg {
                sample_bytes: size as u8,
                is_signed: self.format == 2,
            })),
            _ => None,
        };
        let is_whole = bits == (8 * size as u64) << u64::from(self.is_complex());
        let mut packing = match bits {
            _ if samples.is_some() => Packing::Whole(ByteOrder::Little),
            _ if is_whole => Packing::Whole(order),
            24 => Packing::Bits(24, order),
            _ => Packing::Bits(bits as u8, ByteOrder::Big),
        };
        let (row_bytes, is_plain) =
            (block.row_len(), is_whole && !self.is_complex() && self.subsampling == [1, 1]);
        // DNG's further predictors look two and four pixels back.
        let channels = |pixels: usize| block.channels().saturating_mul(pixels);
        let difference =
            |pixels| Coding::Difference { size, order, channels: channels(pixels), row_bytes };
        let float_difference =
            |pixels| Coding::FloatDifference { size, channels: channels(pixels), row_bytes };
        let predictor = match if samples.is_some() { 1 } else { value(PREDICTOR, 1)? } {
            0 | 1 => None,
            2 if is_plain => Some(difference(1)),
            3 if is_plain => Some(float_difference(1)),
            34892 if is_plain => Some(difference(2)),
            34893 if is_plain => Some(difference(4)),
            34894 if is_plain => Some(float_difference(2)),
            34895 if is_plain => Some(float_difference(4)),
            _ => return Err(Reason::UnusualSamples),
        };
        if matches!(predictor, Some(Coding::FloatDifference { .. })) {
            packing = Packing::Whole(ByteOrder::Big);
        }
        let has_mixed_depths =
            depths.iter().take(self.pixels.channels()).any(|&other| other != bits);
        if has_mixed_depths || self.is_planar && (self.is_complex() || self.subsampling != [1, 1]) {
            return Err(Reason::UnusualSamples);
        }
        Ok(Codec {
            is_reversed: value(FILL_ORDER, 1)? == 2 && compression != JPEG,
            packing,
            samples,
            predictor,
        })
    }
}
