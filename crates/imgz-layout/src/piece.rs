//! A lattice of samples, and how bytes hold it.

use imgz_bits::{ByteReader, write_varint};
use imgz_raster::{ByteOrder, RasterError, SampleType, Shape, Strides, View, ViewMut};

use crate::JoinError;

/// How a row's samples become bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Packing {
    /// Each sample whole.
    Whole(ByteOrder),
    /// Bytes, with the first three channels in reverse order.
    Bgr,
    /// Only this byte of each sample, counted from the lowest.
    Byte(u8),
    /// This many bits of each sample, starting from the lowest or the highest bit of each byte.
    Bits(u8, ByteOrder),
    /// Each pixel as a little-endian word of this many bytes, with a mask for each channel.
    Fields(u8, [u32; 4]),
}

/// Some of a span's samples: `height` rows of `width` pixels of `channels` channels.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Piece {
    pub packing: Packing,
    /// The first pixel and channel. `y` counts from the span's first row.
    pub x: usize,
    pub y: usize,
    pub channel: usize,
    pub width: usize,
    pub height: usize,
    pub channels: usize,
    /// The distance between the piece's pixels in the raster.
    pub step_x: usize,
    pub step_y: usize,
    /// The distance between rows in the plain data.
    pub row_bits: usize,
}

/// Set in a stored piece's first byte if its numbers follow. If not, it is the whole span.
const PLACED: u8 = 0x80;

impl Piece {
    /// `height` whole rows of `shape`, without padding.
    pub fn rows(shape: Shape, height: usize, packing: Packing) -> Self {
        let (width, channels) = (shape.width(), shape.channels());
        let piece = Self {
            packing,
            x: 0,
            y: 0,
            channel: 0,
            width,
            height,
            channels,
            step_x: 1,
            step_y: 1,
            row_bits: 0,
        };
        Self { row_bits: piece.used_bits(shape.sample_type()), ..piece }
    }

    /// The same piece with each row padded to a multiple of `bytes`.
    pub fn aligned(self, bytes: usize) -> Self {
        Self { row_bits: self.row_bits.div_ceil(8 * bytes).saturating_mul(8 * bytes), ..self }
    }

    fn used_bits(&self, sample_type: SampleType) -> usize {
        let pixel = match self.packing {
            Packing::Whole(_) => self.channels.saturating_mul(8 * sample_type.size()),
            Packing::Bgr | Packing::Byte(_) => self.channels.saturating_mul(8),
            Packing::Bits(depth, _) => self.channels.saturating_mul(depth.into()),
            Packing::Fields(bytes, _) => 8 * usize::from(bytes),
        };
        pixel.saturating_mul(self.width)
    }

    /// The size of the plain data. An absurd piece gives an absurd size, not an overflow.
    pub fn byte_len(&self) -> usize {
        (self.row_bits as u128 * self.height as u128).div_ceil(8).try_into().unwrap_or(usize::MAX)
    }

    /// Whether the plain data is the window's bytes themselves.
    pub(crate) fn is_identity(&self, window: Shape) -> bool {
        let little = matches!(self.packing, Packing::Whole(order) if order == ByteOrder::Little || window.sample_type().size() == 1);
        little && *self == Self::rows(window, window.height(), self.packing)
    }

    /// Whether every bit of the plain data belongs to a sample.
    pub(crate) fn is_tight(&self, sample_type: SampleType) -> bool {
        !matches!(self.packing, Packing::Fields(..))
            && self.row_bits == self.used_bits(sample_type)
            && self.row_bits.is_multiple_of(8)
    }

    pub(crate) fn write(&self, window: Shape, out: &mut Vec<u8>) {
        let start = out.len();
        match self.packing {
            Packing::Whole(order) => out.push(u8::from(order == ByteOrder::Big)),
            Packing::Bgr => out.push(2),
            Packing::Byte(index) => out.extend([3, index]),
            Packing::Bits(depth, order) => {
                out.extend([4 + u8::from(order == ByteOrder::Big), depth])
            }
            Packing::Fields(bytes, masks) => {
                out.extend([6, bytes]);
                masks.into_iter().for_each(|mask| write_varint(out, mask.into()));
            }
        }
        if *self != Self::rows(window, window.height(), self.packing) {
            out[start] |= PLACED;
            let Self { x, y, channel, width, height, channels, step_x, step_y, row_bits, .. } =
                *self;
            for number in [x, y, channel, width, height, channels, step_x, step_y, row_bits] {
                write_varint(out, number as u64);
            }
        }
    }

    pub(crate) fn read(bytes: &mut ByteReader<'_>, window: Shape) -> Result<Self, JoinError> {
        let first = bytes.byte()?;
        let order = if first & 1 == 0 { ByteOrder::Little } else { ByteOrder::Big };
        let packing = match first & !PLACED {
            0 | 1 => Packing::Whole(order),
            2 => Packing::Bgr,
            3 => Packing::Byte(bytes.byte()?),
            4 | 5 => Packing::Bits(bytes.byte()?, order),
            6 => {
                let (word, mut masks) = (bytes.byte()?, [0; 4]);
                for mask in &mut masks {
                    *mask = bytes.varint()?.try_into().map_err(|_| JoinError::Malformed)?;
                }
                Packing::Fields(word, masks)
            }
            id => return Err(JoinError::Unknown("packing", id)),
        };
        let mut piece = Self::rows(window, window.height(), packing);
        if first & PLACED != 0 {
            let Self { x, y, channel, width, height, channels, step_x, step_y, row_bits, .. } =
                &mut piece;
            for number in [x, y, channel, width, height, channels, step_x, step_y, row_bits] {
                *number = bytes.size()?;
            }
        }
        if piece.fits(window) { Ok(piece) } else { Err(JoinError::Malformed) }
    }

    /// Whether the piece lies within the window and its packing suits the samples.
    pub(crate) fn fits(&self, window: Shape) -> bool {
        let within = |start: usize, count: usize, step: usize, limit: usize| {
            count > 0 && step > 0 && (count - 1).saturating_mul(step).saturating_add(start) < limit
        };
        let size = window.sample_type().size();
        let suits = match self.packing {
            Packing::Whole(_) => true,
            Packing::Bgr => size == 1 && (3..=4).contains(&self.channels),
            Packing::Byte(index) => usize::from(index) < size,
            Packing::Bits(depth, _) => (1..=8 * size.min(4)).contains(&depth.into()),
            Packing::Fields(bytes, masks) => {
                let fits = |&mask: &u32| {
                    mask != 0
                        && u64::from(mask) >> (8 * bytes) == 0
                        && u64::from(mask >> mask.trailing_zeros()) >> (8 * size) == 0
                };
                (1..=4).contains(&bytes)
                    && size <= 4
                    && masks.get(..self.channels).is_some_and(|masks| masks.iter().all(fits))
            }
        };
        suits
            && (self.row_bits.is_multiple_of(8) || matches!(self.packing, Packing::Bits(..)))
            && self.row_bits >= self.used_bits(window.sample_type())
            && self.row_bits < usize::MAX / 2
            && within(self.x, self.width, self.step_x, window.width())
            && within(self.y, self.height, self.step_y, window.height())
            && within(self.channel, self.channels, 1, window.channels())
    }

    /// The copies between the window and the staged bytes: the plain data itself, or for bit
    /// fields a packed array of samples.
    fn routes(&self, window: Shape) -> Result<Vec<Route>, RasterError> {
        let (sample_type, size) = (window.sample_type(), window.sample_type().size());
        let (pixel, row) = (window.channels() * size, window.row_len());
        let stride = |step: usize, bytes: usize| step.saturating_mul(bytes) as isize;
        let shape =
            |channels, sample_type| Shape::new(self.width, self.height, channels, sample_type);
        let plain = |channel: isize, size: usize| {
            Strides::new(channel, (self.channels * size) as isize, (self.row_bits / 8) as isize, 0)
        };
        let whole = Route {
            shape: shape(self.channels, sample_type)?,
            window_at: self.y * row + self.x * pixel + self.channel * size,
            window: Strides::new(
                size as isize,
                stride(self.step_x, pixel),
                stride(self.step_y, row),
                0,
            ),
            staged_at: 0,
            staged: plain(size as isize, size),
            order: ByteOrder::Little,
        };
        Ok(match self.packing {
            Packing::Whole(order) => vec![Route { order, ..whole }],
            Packing::Bgr => {
                let colour = Route { shape: shape(3, sample_type)?, staged: plain(-1, 1), ..whole };
                let alpha = Route {
                    shape: shape(1, sample_type)?,
                    window_at: whole.window_at + 3,
                    staged_at: 3,
                    ..whole
                };
                [colour, alpha][..self.channels - 2].to_vec()
            }
            Packing::Byte(index) => {
                let (shape, window_at) =
                    (shape(self.channels, SampleType::U8)?, whole.window_at + usize::from(index));
                vec![Route { shape, window_at, staged: plain(1, 1), ..whole }]
            }
            Packing::Bits(..) | Packing::Fields(..) => {
                vec![Route { staged: Strides::packed(whole.shape), ..whole }]
            }
        })
    }

    /// Copies the samples in `plain` to their places in `rows`. The piece must fit `window`.
    pub(crate) fn unpack(
        &self,
        plain: &[u8],
        window: Shape,
        rows: &mut [u8],
    ) -> Result<(), RasterError> {
        let size = window.sample_type().size();
        let mut samples = Vec::new();
        self.for_each_field(|bit, depth, order| {
            samples.extend(&get_bits(plain, bit, depth, order).to_le_bytes()[..size])
        });
        let staged = if samples.is_empty() { plain } else { &samples };
        for Route { shape, window_at, window, staged_at, staged: strides, order } in
            self.routes(window)?
        {
            ViewMut::from_bytes(&mut rows[window_at..], shape, window, ByteOrder::Little)?
                .copy_from(View::from_bytes(&staged[staged_at..], shape, strides, order)?)?;
        }
        Ok(())
    }

    /// Appends the plain data, with zeros for its padding. The piece must fit `window`.
    pub(crate) fn pack(
        &self,
        rows: &[u8],
        window: Shape,
        out: &mut Vec<u8>,
    ) -> Result<(), RasterError> {
        let start = out.len();
        out.resize(start + self.byte_len(), 0);
        let (plain, size) = (&mut out[start..], window.sample_type().size());
        let has_fields = matches!(self.packing, Packing::Bits(..) | Packing::Fields(..));
        let mut samples =
            vec![0; if has_fields { self.width * self.height * self.channels * size } else { 0 }];
        let staged = if has_fields { &mut samples[..] } else { &mut *plain };
        for Route { shape, window_at, window, staged_at, staged: strides, order } in
            self.routes(window)?
        {
            ViewMut::from_bytes(&mut staged[staged_at..], shape, strides, order)?.copy_from(
                View::from_bytes(&rows[window_at..], shape, window, ByteOrder::Little)?,
            )?;
        }
        let mut values = samples
            .chunks_exact(size)
            .map(|sample| sample.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte)));
        self.for_each_field(|bit, depth, order| {
            put_bits(plain, bit, depth, order, values.next().unwrap_or(0))
        });
        Ok(())
    }

    /// Visits the position, width and order of each sample's bits, if they are not whole bytes.
    fn for_each_field(&self, mut visit: impl FnMut(u64, u32, ByteOrder)) {
        let rows = (0..self.height as u64).map(|y| y * self.row_bits as u64);
        match self.packing {
            Packing::Bits(depth, order) => rows.for_each(|row| {
                (0..(self.width * self.channels) as u64)
                    .for_each(|n| visit(row + n * u64::from(depth), depth.into(), order));
            }),
            Packing::Fields(bytes, masks) => rows.for_each(|row| {
                for pixel in (0..self.width as u64).map(|x| row + x * 8 * u64::from(bytes)) {
                    for mask in &masks[..self.channels] {
                        let low = mask.trailing_zeros();
                        visit(pixel + u64::from(low), mask.ilog2() + 1 - low, ByteOrder::Little);
                    }
                }
            }),
            _ => {}
        }
    }
}

#[derive(Clone, Copy)]
struct Route {
    shape: Shape,
    window_at: usize,
    window: Strides,
    staged_at: usize,
    staged: Strides,
    order: ByteOrder,
}

/// The bytes that hold a field of up to 32 bits, and its shift in the word that they make.
#[inline]
fn locate(bit: u64, depth: u32, order: ByteOrder) -> (std::ops::Range<usize>, u32) {
    let (first, skip) = ((bit / 8) as usize, (bit % 8) as u32);
    let len = (skip + depth).div_ceil(8);
    (
        first..first + len as usize,
        if order == ByteOrder::Little { skip } else { 8 * len - skip - depth },
    )
}

#[inline]
fn get_bits(bytes: &[u8], bit: u64, depth: u32, order: ByteOrder) -> u64 {
    let (range, shift) = locate(bit, depth, order);
    let (bytes, push) = (bytes[range].iter(), |word: u64, &byte: &u8| word << 8 | u64::from(byte));
    let word =
        if order == ByteOrder::Little { bytes.rev().fold(0, push) } else { bytes.fold(0, push) };
    word >> shift & ((1 << depth) - 1)
}

#[inline]
fn put_bits(bytes: &mut [u8], bit: u64, depth: u32, order: ByteOrder, value: u64) {
    let (range, shift) = locate(bit, depth, order);
    let mut word = (value & ((1 << depth) - 1)) << shift;
    let (bytes, put) = (bytes[range].iter_mut(), |byte: &mut u8| {
        *byte |= word as u8;
        word >>= 8;
    });
    if order == ByteOrder::Little { bytes.for_each(put) } else { bytes.rev().for_each(put) }
}
