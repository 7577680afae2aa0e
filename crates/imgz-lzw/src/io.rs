//! The coders over [`Read`] and [`Write`].

use std::io::{self, BufRead, Read, Write};

use crate::{Decoder, Dialect, Encoder, Ending};

/// The most symbols that one write takes, which bounds its buffer.
const MOST_SYMBOLS: usize = 1 << 16;

/// Reads the symbols of a stream. It takes nothing after the end code from its input, and fails
/// with [`UnexpectedEof`](io::ErrorKind::UnexpectedEof) if there is none.
///
/// ```
/// use std::io::{Read, Write};
/// use imgz_lzw::{Dialect, Reader, Writer};
///
/// let mut writer = Writer::new(Vec::new(), Dialect::TIFF);
/// writer.write_all(b"to be or not to be")?;
/// let stream = writer.finish()?;
///
/// let mut text = String::new();
/// Reader::new(&stream[..], Dialect::TIFF).read_to_string(&mut text)?;
/// assert_eq!(text, "to be or not to be");
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Debug)]
pub struct Reader<R> {
    input: R,
    decoder: Decoder,
}

impl<R: BufRead> Reader<R> {
    /// Starts at the input's position.
    pub fn new(input: R, dialect: Dialect) -> Self {
        Self { input, decoder: Decoder::new(dialect) }
    }

    /// Gives the input back.
    pub fn into_inner(self) -> R {
        self.input
    }
}

impl<R: BufRead> Read for Reader<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        // What the decoder holds goes out first, since the input may keep a reader waiting.
        let (mut input, mut has_ended): (&[u8], _) = (&[], false);
        loop {
            let step = self
                .decoder
                .decode(input, out)
                .map_err(|error| io::Error::new(io::ErrorKind::InvalidData, error))?;
            self.input.consume(step.read());
            if step.written() > 0 || step.ending() != Ending::InputEnded {
                return Ok(step.written());
            } else if has_ended {
                return Err(io::Error::new(
                    io::ErrorKind::UnexpectedEof,
                    "the LZW stream has no end code",
                ));
            }
            input = self.input.fill_buf()?;
            has_ended = input.is_empty();
        }
    }
}

/// Writes a stream of the symbols that it is given. Without [`finish`](Self::finish) it is cut short.
#[derive(Debug)]
pub struct Writer<W> {
    output: W,
    encoder: Encoder,
    /// Bytes that the output has yet to take.
    pending: Vec<u8>,
}

impl<W: Write> Writer<W> {
    /// Starts a stream at the output's position.
    pub fn new(output: W, dialect: Dialect) -> Self {
        Self { output, encoder: Encoder::new(dialect), pending: Vec::new() }
    }

    /// Writes the end code, flushes, and gives the output back.
    pub fn finish(mut self) -> io::Result<W> {
        self.encoder.finish(&mut self.pending);
        self.output.write_all(&self.pending)?;
        self.output.flush().map(|()| self.output)
    }

    fn send(&mut self) -> io::Result<()> {
        while !self.pending.is_empty() {
            match self.output.write(&self.pending)? {
                0 => return Err(io::ErrorKind::WriteZero.into()),
                len => drop(self.pending.drain(..len)),
            }
        }
        Ok(())
    }
}

impl<W: Write> Write for Writer<W> {
    fn write(&mut self, symbols: &[u8]) -> io::Result<usize> {
        if self.pending.len() >= MOST_SYMBOLS / 8 {
            self.send()?;
        }
        let symbols = &symbols[..symbols.len().min(MOST_SYMBOLS)];
        self.encoder
            .encode(symbols, &mut self.pending)
            .map_err(|error| io::Error::new(io::ErrorKind::InvalidInput, error))?;
        Ok(symbols.len())
    }

    /// Sends the whole bytes so far. The string in hand waits for the symbols after it.
    fn flush(&mut self) -> io::Result<()> {
        self.send()?;
        self.output.flush()
    }
}
