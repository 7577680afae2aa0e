use std::io::Write;
use std::sync::Arc;

use crate::colour::check_palette;
use crate::frame::{palette_bits, sub_blocks};
use crate::{Error, Extension, Frame, Screen};

/// Writes a GIF one frame at a time, with one call to the output for each.
#[derive(Debug)]
pub struct Writer<W> {
    output: W,
    global: Option<Arc<[[u8; 3]]>>,
    buffer: Vec<u8>,
}

impl<W: Write> Writer<W> {
    /// Writes the header, the global palette and the loop count.
    pub fn new(output: W, screen: &Screen) -> Result<Self, Error> {
        screen.palette.as_deref().map(check_palette).transpose()?;
        let mut writer =
            Self { output, global: screen.palette.clone(), buffer: b"GIF89a".to_vec() };
        writer.buffer.extend([screen.width, screen.height].map(u16::to_le_bytes).as_flattened());
        // The colour resolution is 8 bits a channel.
        writer.buffer.extend([
            0x70 | palette_flags(screen.palette.as_deref()),
            screen.background,
            screen.aspect,
        ]);
        writer.palette(screen.palette.as_deref());
        if let Some(count) = screen.loop_count {
            writer.buffer.extend(b"!\xFF\x0BNETSCAPE2.0\x03\x01");
            writer.buffer.extend(count.to_le_bytes());
            writer.buffer.push(0);
        }
        writer.send()?;
        Ok(writer)
    }

    /// Writes a frame's compressed pixels as they are, with its palette unless that equals the global one.
    pub fn write(&mut self, frame: &Frame) -> Result<(), Error> {
        let image = &frame.image;
        self.extensions(&frame.extensions);
        let switches = frame.disposal.code() << 2
            | u8::from(frame.waits) << 1
            | u8::from(image.transparent.is_some());
        // Without a control block of its own, the frame would take that of a text in browsers.
        let follows_control =
            frame.extensions.iter().any(|block| block.label == Extension::CONTROL);
        if switches != 0 || frame.delay != 0 || follows_control {
            let [low, high] = frame.delay.to_le_bytes();
            self.buffer.extend([
                b'!',
                Extension::CONTROL,
                4,
                switches,
                low,
                high,
                image.transparent.unwrap_or(0),
                0,
            ]);
        }
        let local = (self.global.as_ref() != Some(&image.palette)).then_some(&*image.palette);
        let rect = image.rect;
        self.buffer.push(b',');
        self.buffer.extend(
            [rect.left, rect.top, rect.width, rect.height].map(u16::to_le_bytes).as_flattened(),
        );
        self.buffer.push(palette_flags(local) | u8::from(image.interlaced) << 6);
        self.palette(local);
        self.buffer.push(image.code_size);
        self.buffer.extend(sub_blocks(&image.data));
        self.buffer.push(0);
        self.send()
    }

    /// Writes any last extensions and the trailer, flushes, and gives the output back.
    pub fn finish(mut self, extensions: &[Extension]) -> Result<W, Error> {
        self.extensions(extensions);
        self.buffer.push(b';');
        self.send()?;
        self.output.flush()?;
        Ok(self.output)
    }

    fn extensions(&mut self, extensions: &[Extension]) {
        for extension in extensions {
            self.buffer.extend([b'!', extension.label]);
            self.buffer.extend_from_slice(&extension.blocks);
            self.buffer.push(0);
        }
    }

    fn palette(&mut self, palette: Option<&[[u8; 3]]>) {
        if let Some(palette) = palette {
            let end = self.buffer.len() + (3 << palette_bits(palette.len()));
            self.buffer.extend_from_slice(palette.as_flattened());
            self.buffer.resize(end, 0);
        }
    }

    fn send(&mut self) -> Result<(), Error> {
        self.output.write_all(&self.buffer)?;
        self.buffer.clear();
        Ok(())
    }
}

fn palette_flags(palette: Option<&[[u8; 3]]>) -> u8 {
    palette.map_or(0, |palette| 0x80 | (palette_bits(palette.len()) - 1))
}
