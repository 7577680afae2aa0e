use std::io::{self, BufRead, BufReader, Read, Seek};
use std::sync::Arc;

use crate::frame::Image;
use crate::{Disposal, Error, ErrorKind, Extension, Frame, Limits, Rect, Screen};

/// A code stands for at most 4096 pixels, and one that stands for many takes more than a byte.
const MOST_PIXELS_PER_BYTE: usize = 4096;

/// Reads a GIF one frame at a time.
///
/// It takes what browsers take without loss: zeros between blocks, no trailer, bytes after the
/// trailer or in its place, frames outside the screen, no palette. A file that stops inside a block is damaged.
#[derive(Debug)]
pub struct Reader<R> {
    input: BufReader<R>,
    limits: Limits,
    screen: Screen,
    at: Bookmark,
    trailing: Vec<Extension>,
    ended: bool,
    has_trailer: bool,
    /// How many bytes stand in the trailer's place.
    junk: u64,
}

/// A place between two frames, to which a [`Reader`] can return.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Bookmark {
    offset: u64,
    frames: u64,
    pixels: u64,
}

impl<R: Read> Reader<R> {
    /// Reads the header and the global palette. The input is buffered here.
    pub fn new(input: R, limits: Limits) -> Result<Self, Error> {
        let (input, screen, at) = (BufReader::new(input), Screen::new(0, 0), Bookmark::default());
        let mut reader = Self {
            input,
            limits,
            screen,
            at,
            trailing: Vec::new(),
            ended: false,
            has_trailer: false,
            junk: 0,
        };
        match reader.bytes::<6>() {
            Ok(magic) if &magic == b"GIF87a" || &magic == b"GIF89a" => {}
            Err(error) if error.kind() == ErrorKind::Io => return Err(error),
            _ => return Err(Error::new(ErrorKind::NotGif, "not a GIF file")),
        }
        let (width, height) = (reader.word()?, reader.word()?);
        limits.check_size(width.into(), height.into())?;
        let [flags, background, aspect] = reader.bytes()?;
        reader.screen = Screen {
            width,
            height,
            palette: reader.palette(flags)?,
            background,
            aspect,
            loop_count: None,
        };
        Ok(reader)
    }

    /// The screen. Its loop count is known once the frame after that block has been read, which is
    /// nearly always the first.
    pub fn screen(&self) -> &Screen {
        &self.screen
    }

    /// The extensions after the last frame, once the end is reached.
    pub fn trailing_extensions(&self) -> &[Extension] {
        &self.trailing
    }

    /// Whether the trailer has been read. A file without one may have been cut between two frames.
    pub fn has_trailer(&self) -> bool {
        self.has_trailer
    }

    /// Whether any bytes follow the trailer or stand in its place, once the end is reached. They are no
    /// part of the animation, and start at [`bytes_read`](Self::bytes_read).
    pub fn has_surplus(&mut self) -> Result<bool, Error> {
        Ok(self.junk > 0 || self.has_trailer && !self.input.fill_buf()?.is_empty())
    }

    /// How much of the input has been taken. At the end, that is the length of the animation.
    pub fn bytes_read(&self) -> u64 {
        self.at.offset
    }

    pub(crate) fn into_inner(self) -> R {
        self.input.into_inner()
    }

    /// The place before the next frame.
    pub fn bookmark(&self) -> Bookmark {
        self.at
    }

    /// The next frame, or `None` at the end. Damage in its pixels shows only in [`Frame::bitmap`].
    pub fn next_frame(&mut self) -> Result<Option<Frame>, Error> {
        let mut extensions = Vec::new();
        let (mut control, mut unspent): (Option<[u8; 4]>, _) = (None, None);
        while !self.ended {
            match self.byte_or_end()? {
                Some(b',') => return self.frame(control.unwrap_or_default(), extensions).map(Some),
                Some(b'!') => {
                    let extension =
                        Extension { label: self.bytes::<1>()?[0], blocks: self.sub_blocks(true)? };
                    if extension.label == Extension::CONTROL {
                        let fields = extension
                            .sub_blocks()
                            .next()
                            .and_then(|block| block.first_chunk().copied());
                        control =
                            Some(fields.ok_or_else(|| {
                                self.damage("has a control block that is too short")
                            })?);
                        unspent = control;
                    } else if let Some(count) = loop_count(&extension) {
                        self.screen.loop_count = Some(count);
                    } else {
                        // A control block before text is the text's (GIF89a, section 23), so it
                        // stays there. Browsers draw no text, and apply it to the next image too.
                        if extension.label == Extension::PLAIN_TEXT
                            && let Some(fields) = unspent.take()
                        {
                            let blocks = [&[4], &fields[..]].concat();
                            extensions.push(Extension { label: Extension::CONTROL, blocks });
                        }
                        extensions.push(extension);
                    }
                }
                None if unspent.is_some() || self.at.frames == 0 => return Err(self.cut()),
                last @ (Some(b';') | None) => {
                    (self.ended, self.has_trailer) = (true, last.is_some());
                    self.trailing = std::mem::take(&mut extensions);
                }
                // Some writers leave a spare block terminator.
                Some(0) => {}
                Some(byte) => {
                    if unspent.is_some() || self.at.frames == 0 || self.skip_junk()? {
                        return Err(
                            self.damage(&format!("starts with the unknown block type {byte:#04x}"))
                        );
                    }
                    (self.ended, self.trailing) = (true, std::mem::take(&mut extensions));
                }
            }
        }
        Ok(None)
    }

    /// Reads on from a byte that starts no block. Says whether another frame seems to follow: the
    /// lengths of the blocks are then wrong, and the frames after them would be lost.
    fn skip_junk(&mut self) -> Result<bool, Error> {
        let (start, mut last) = (self.at.offset - 1, [0; 3]);
        while let Some(byte) = self.byte_or_end()? {
            last = [last[1], last[2], byte];
            if last == [b'!', Extension::CONTROL, 4] {
                return Ok(true);
            }
        }
        (self.junk, self.at.offset) = (self.at.offset - start, start);
        Ok(false)
    }

    fn frame(&mut self, control: [u8; 4], extensions: Vec<Extension>) -> Result<Frame, Error> {
        let rect = Rect {
            left: self.word()?,
            top: self.word()?,
            width: self.word()?,
            height: self.word()?,
        };
        self.limits.check_size(rect.width.into(), rect.height.into())?;
        let pixels =
            self.at.pixels.saturating_add(rect.area().max(self.screen.rect().area()) as u64);
        self.limits.check_totals(self.at.frames + 1, pixels)?;
        let [flags] = self.bytes()?;
        let palette = self.palette(flags)?.or_else(|| self.screen.palette.clone());
        // GIF89a, section 11, recommends black and white as the first colours of a default palette.
        let palette = palette.unwrap_or_else(|| [[0; 3], [255; 3]].into());
        let ([code_size], data) = (self.bytes()?, self.sub_blocks(false)?);
        if rect.area() / MOST_PIXELS_PER_BYTE > data.len() {
            return Err(self.damage("has too little data for its size"));
        }
        let [switches, delay_low, delay_high, key] = control;
        let (transparent, interlaced) = ((switches & 1 != 0).then_some(key), flags & 0x40 != 0);
        let image = Image {
            rect,
            palette,
            transparent,
            interlaced,
            code_size,
            data,
            number: self.at.frames,
        };
        (self.at.frames, self.at.pixels) = (self.at.frames + 1, pixels);
        let (delay, disposal) =
            (u16::from_le_bytes([delay_low, delay_high]), Disposal::from_code(switches >> 2));
        Ok(Frame { delay, disposal, waits: switches & 2 != 0, extensions, image })
    }

    fn palette(&mut self, flags: u8) -> Result<Option<Arc<[[u8; 3]]>>, Error> {
        if flags & 0x80 == 0 {
            return Ok(None);
        }
        let mut colours = vec![[0; 3]; 2 << (flags & 7)];
        self.fill(colours.as_flattened_mut())?;
        Ok(Some(colours.into()))
    }

    fn sub_blocks(&mut self, with_lengths: bool) -> Result<Vec<u8>, Error> {
        let mut data = Vec::new();
        while let [len @ 1..=255] = self.bytes()? {
            data.extend(with_lengths.then_some(len));
            let start = data.len();
            data.resize(start + usize::from(len), 0);
            self.fill(&mut data[start..])?;
        }
        Ok(data)
    }

    fn byte_or_end(&mut self) -> Result<Option<u8>, Error> {
        match self.bytes() {
            Ok([byte]) => Ok(Some(byte)),
            Err(error) if error.kind() == ErrorKind::Corrupt => Ok(None),
            Err(error) => Err(error),
        }
    }

    fn word(&mut self) -> Result<u16, Error> {
        self.bytes().map(u16::from_le_bytes)
    }

    fn bytes<const N: usize>(&mut self) -> Result<[u8; N], Error> {
        let mut bytes = [0; N];
        self.fill(&mut bytes).map(|()| bytes)
    }

    fn fill(&mut self, bytes: &mut [u8]) -> Result<(), Error> {
        match self.input.read_exact(bytes) {
            Ok(()) => self.at.offset += bytes.len() as u64,
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => return Err(self.cut()),
            Err(error) => return Err(error.into()),
        }
        Ok(())
    }

    fn cut(&self) -> Error {
        self.damage("is cut short by the end of the file")
    }

    fn damage(&self, what: &str) -> Error {
        Error::damaged(format_args!("frame #{} {what}", self.at.frames))
    }
}

impl<R: Read + Seek> Reader<R> {
    /// Goes back, or on, to a bookmark of this reader. The reader must not have failed.
    pub fn resume(&mut self, bookmark: Bookmark) -> Result<(), Error> {
        let position = self.at.offset + std::mem::take(&mut self.junk);
        self.input.seek_relative(bookmark.offset.wrapping_sub(position) as i64)?;
        (self.at, self.ended, self.has_trailer) = (bookmark, false, false);
        Ok(())
    }
}

fn loop_count(extension: &Extension) -> Option<u16> {
    let mut blocks = extension.sub_blocks();
    if extension.label != Extension::APPLICATION
        || !matches!(blocks.next()?, b"NETSCAPE2.0" | b"ANIMEXTS1.0")
    {
        return None;
    }
    blocks.find_map(|block| match *block {
        [1, low, high, ..] => Some(u16::from_le_bytes([low, high])),
        _ => None,
    })
}
