//! The parts of a GIF file. The format is closed, so its records are plain structs.

use std::borrow::Cow;
use std::sync::Arc;

use imgz_lzw::Dialect;

use crate::colour::{check_palette, pack};
use crate::{Error, Rect};

/// What holds for the whole file.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Screen {
    /// The width in pixels.
    pub width: u16,
    /// The height in pixels.
    pub height: u16,
    /// The global palette.
    pub palette: Option<Arc<[[u8; 3]]>>,
    /// The background's index in the global palette. Browsers ignore it.
    pub background: u8,
    /// The pixel aspect ratio as stored: 0, or `64 * ratio - 15`.
    pub aspect: u8,
    /// How often the animation repeats. `Some(0)` is for ever, and `None` plays it once.
    pub loop_count: Option<u16>,
}

impl Screen {
    /// A screen with no global palette, that plays once.
    pub fn new(width: u16, height: u16) -> Self {
        Self { width, height, palette: None, background: 0, aspect: 0, loop_count: None }
    }

    /// The screen as a rectangle.
    pub fn rect(&self) -> Rect {
        Rect::sized(self.width, self.height)
    }
}

/// What becomes of a frame's rectangle before the next frame is drawn.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Disposal {
    /// Nothing is said, and the frame stays.
    #[default]
    Unspecified,
    /// The frame stays.
    Keep,
    /// The rectangle turns transparent.
    Background,
    /// The rectangle goes back to what it showed before.
    Previous,
    /// A value from 4 to 7. Viewers disagree on these. Here, as in browsers, 4 is
    /// [`Previous`](Self::Previous), and with the others the frame stays.
    Reserved(u8),
}

impl Disposal {
    /// The disposal with the number in the low three bits of `code`.
    pub fn from_code(code: u8) -> Self {
        match code & 7 {
            0 => Self::Unspecified,
            1 => Self::Keep,
            2 => Self::Background,
            3 => Self::Previous,
            code => Self::Reserved(code),
        }
    }

    pub(crate) fn code(self) -> u8 {
        match self {
            Self::Unspecified => 0,
            Self::Keep => 1,
            Self::Background => 2,
            Self::Previous => 3,
            Self::Reserved(code) => code & 7,
        }
    }

    pub(crate) fn keeps(self) -> bool {
        !matches!(self, Self::Background | Self::Previous | Self::Reserved(4))
    }
}

/// A comment or other block that does not affect the pictures.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Extension {
    pub(crate) label: u8,
    /// The sub-blocks with their length bytes, since some extensions give meaning to the cuts.
    pub(crate) blocks: Vec<u8>,
}

impl Extension {
    /// The label of a comment.
    pub const COMMENT: u8 = 0xFE;
    /// The label of an application extension, such as an ICC profile or XMP data.
    pub const APPLICATION: u8 = 0xFF;
    /// The label under which gifsicle stores a frame's name.
    pub const NAME: u8 = 0xCE;
    pub(crate) const CONTROL: u8 = 0xF9;
    pub(crate) const PLAIN_TEXT: u8 = 0x01;

    /// An extension that holds `payload`. Control blocks belong to frames, and cannot be made so.
    pub fn new(label: u8, payload: &[u8]) -> Result<Self, Error> {
        if label == Self::CONTROL {
            return Err(Error::invalid("the extension 0xF9 is a frame's own"));
        }
        Ok(Self { label, blocks: sub_blocks(payload) })
    }

    /// An application extension. A shorter name is filled up to the 11 bytes that GIF asks for.
    pub fn application(name: &[u8], payload: &[u8]) -> Result<Self, Error> {
        let mut padded = [0; 11];
        let start = padded.get_mut(..name.len());
        start
            .ok_or_else(|| Error::invalid("an application's name has at most 11 bytes"))?
            .copy_from_slice(name);
        Ok(Self {
            label: Self::APPLICATION,
            blocks: [sub_blocks(&padded), sub_blocks(payload)].concat(),
        })
    }

    /// The byte that says what kind of extension this is.
    pub fn label(&self) -> u8 {
        self.label
    }

    /// The contents, with the sub-blocks joined.
    pub fn payload(&self) -> Vec<u8> {
        self.sub_blocks().flatten().copied().collect()
    }

    /// The contents, cut as the file has them.
    pub fn sub_blocks(&self) -> impl Iterator<Item = &[u8]> {
        let mut rest = &self.blocks[..];
        std::iter::from_fn(move || {
            let (&len, tail) = rest.split_first()?;
            let (block, tail) = tail.split_at_checked(len.into())?;
            rest = tail;
            Some(block)
        })
    }
}

/// Bytes as sub-blocks, each after its length.
pub(crate) fn sub_blocks(bytes: &[u8]) -> Vec<u8> {
    let mut blocks = Vec::with_capacity(bytes.len() + bytes.len().div_ceil(255));
    for block in bytes.chunks(255) {
        blocks.push(block.len() as u8);
        blocks.extend_from_slice(block);
    }
    blocks
}

/// A frame's pixels, decoded.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Bitmap {
    /// Where the pixels lie. This may reach outside the screen.
    pub rect: Rect,
    /// Up to 256 colours. An index past the end shows black, as in browsers.
    pub palette: Arc<[[u8; 3]]>,
    /// The index that lets the screen show through.
    pub transparent: Option<u8>,
    /// Whether the file stores the rows in four passes. `indices` is in plain order either way.
    pub interlaced: bool,
    /// One index per pixel, row by row.
    pub indices: Vec<u8>,
}

impl Bitmap {
    /// The pixels as red, green, blue and alpha. Transparent ones are all zero.
    pub fn rgba(&self) -> Vec<[u8; 4]> {
        let colours = self.colours();
        self.indices.iter().map(|&index| colours[usize::from(index)].to_le_bytes()).collect()
    }

    /// The pixel that each index stands for.
    pub(crate) fn colours(&self) -> [u32; 256] {
        colours(&self.palette, self.transparent)
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        if self.indices.len() != self.rect.area() {
            return Err(Error::invalid("a bitmap needs one index for each pixel of its rectangle"));
        }
        check_palette(&self.palette)
    }
}

pub(crate) fn colours(palette: &[[u8; 3]], transparent: Option<u8>) -> [u32; 256] {
    let mut colours = [pack([0; 3]); 256];
    colours.iter_mut().zip(palette).for_each(|(pixel, &rgb)| *pixel = pack(rgb));
    if let Some(index) = transparent {
        colours[usize::from(index)] = 0;
    }
    colours
}

/// One image of a file, still compressed, with its timing.
#[derive(Debug, Clone)]
pub struct Frame {
    /// How long the frame shows, in hundredths of a second. Browsers play 0 and 1 as 10.
    pub delay: u16,
    /// What becomes of the frame afterwards.
    pub disposal: Disposal,
    /// Whether a viewer should wait for the user before it goes on.
    pub waits: bool,
    /// The extensions that stand before the frame.
    pub extensions: Vec<Extension>,
    pub(crate) image: Image,
}

#[derive(Debug, Clone)]
pub(crate) struct Image {
    pub rect: Rect,
    pub palette: Arc<[[u8; 3]]>,
    pub transparent: Option<u8>,
    pub interlaced: bool,
    pub code_size: u8,
    pub data: Vec<u8>,
    /// The frame's place in its file, for messages.
    pub number: u64,
}

impl Frame {
    /// Compresses a bitmap with plain LZW. The frame has no delay and no disposal.
    pub fn new(bitmap: &Bitmap) -> Result<Self, Error> {
        bitmap.check()?;
        let Bitmap { rect, transparent, interlaced, .. } = *bitmap;
        let highest = bitmap.indices.iter().copied().max().unwrap_or(0);
        let code_size = code_size(bitmap.palette.len().max(usize::from(highest) + 1));
        let mut data = Vec::new();
        let stored = stored_order(&bitmap.indices, rect, interlaced);
        Dialect::gif(code_size)
            .and_then(|dialect| imgz_lzw::encode(&stored, dialect, &mut data))
            .map_err(|error| Error::invalid(error.to_string()))?;
        let palette = bitmap.palette.clone();
        Ok(Self::showing(Image {
            rect,
            palette,
            transparent,
            interlaced,
            code_size,
            data,
            number: 0,
        }))
    }

    pub(crate) fn showing(image: Image) -> Self {
        Self {
            delay: 0,
            disposal: Disposal::Unspecified,
            waits: false,
            extensions: Vec::new(),
            image,
        }
    }

    /// The same timing and extensions, with other pixels.
    pub fn with_bitmap(self, bitmap: &Bitmap) -> Result<Self, Error> {
        Ok(Self { image: Self::new(bitmap)?.image, ..self })
    }

    /// The same indices, with another palette of 1 to 256 colours.
    pub fn with_palette(mut self, palette: Arc<[[u8; 3]]>) -> Result<Self, Error> {
        check_palette(&palette)?;
        self.image.palette = palette;
        Ok(self)
    }

    /// The same indices, with another one or none that is transparent.
    pub fn with_transparent(mut self, transparent: Option<u8>) -> Self {
        self.image.transparent = transparent;
        self
    }

    /// The same pixels, in another place.
    pub fn with_position(mut self, left: u16, top: u16) -> Self {
        (self.image.rect.left, self.image.rect.top) = (left, top);
        self
    }

    /// The bytes of compressed pixels, without those that frame them.
    pub fn compressed_len(&self) -> usize {
        self.image.data.len()
    }

    /// Where the frame lies.
    pub fn rect(&self) -> Rect {
        self.image.rect
    }

    /// The frame's palette. If that is the global one, it is the screen's very [`Arc`].
    pub fn palette(&self) -> &Arc<[[u8; 3]]> {
        &self.image.palette
    }

    /// The index that lets the screen show through.
    pub fn transparent(&self) -> Option<u8> {
        self.image.transparent
    }

    /// Whether the rows are stored in four passes.
    pub fn is_interlaced(&self) -> bool {
        self.image.interlaced
    }

    /// Decodes the pixels. A missing end code and surplus pixels pass; missing pixels are damage.
    pub fn bitmap(&self) -> Result<Bitmap, Error> {
        let Image { rect, transparent, interlaced, code_size, number, .. } = self.image;
        let mut indices = vec![0; rect.area()];
        if !rect.is_empty() {
            let decoded = Dialect::gif(code_size)
                .and_then(|dialect| imgz_lzw::decode(&self.image.data, dialect, &mut indices))
                .map_err(|error| Error::damaged(format_args!("in frame #{number}, {error}")))?;
            let missing = indices.len() - decoded.written();
            if missing > 0 {
                return Err(Error::damaged(format_args!(
                    "frame #{number} lacks {missing} of its pixels"
                )));
            }
            if interlaced {
                indices = plain_order(&indices, rect);
            }
        }
        Ok(Bitmap { rect, palette: self.image.palette.clone(), transparent, interlaced, indices })
    }
}

/// How long browsers show a frame with this delay.
pub(crate) fn played(delay: u16) -> u32 {
    if delay < 2 { 10 } else { delay.into() }
}

/// The bits that index a palette of `len` colours. Files store whole powers of two, from 2 up.
pub(crate) fn palette_bits(len: usize) -> u8 {
    len.max(2).next_power_of_two().ilog2() as u8
}

/// The LZW minimum code size for so many symbols.
pub(crate) fn code_size(symbols: usize) -> u8 {
    palette_bits(symbols).max(2)
}

/// The rows of an interlaced frame, in the order of the file (GIF89a, appendix E).
fn interlaced_rows(rect: Rect) -> impl Iterator<Item = usize> {
    [(0, 8), (4, 8), (2, 4), (1, 2)]
        .into_iter()
        .flat_map(move |(first, step)| (first..rect.height.into()).step_by(step))
}

pub(crate) fn stored_order<T: Copy>(pixels: &[T], rect: Rect, interlaced: bool) -> Cow<'_, [T]> {
    if !interlaced {
        return pixels.into();
    }
    let width = usize::from(rect.width);
    interlaced_rows(rect).flat_map(|y| &pixels[y * width..][..width]).copied().collect()
}

pub(crate) fn plain_order(stored: &[u8], rect: Rect) -> Vec<u8> {
    let width = usize::from(rect.width);
    let mut plain = vec![0; stored.len()];
    for (y, row) in interlaced_rows(rect).zip(stored.chunks(width.max(1))) {
        plain[y * width..][..width].copy_from_slice(row);
    }
    plain
}
