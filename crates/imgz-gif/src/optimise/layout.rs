//! Gives a frame's symbols their indices, in the global palette or in a local one.

use std::sync::Arc;

use imgz_lzw::Dialect;

use super::parse::Parse;
use crate::colour::{ColourMap, unpack};
use crate::frame::{Image, code_size, palette_bits};
use crate::{Error, Rect};

/// The pixel that each symbol of a parse stands for. At most one that is used is transparent.
pub(super) type Alphabet = [u32; 256];

pub(super) struct Global {
    pub colours: ColourMap,
    /// The colours as stored, or nothing if there are none.
    pub palette: Option<Arc<[[u8; 3]]>>,
    careful: bool,
}

pub(super) struct Layout {
    palette: Arc<[[u8; 3]]>,
    pub is_local: bool,
    indices: [u8; 256],
    transparent: Option<u8>,
    pub code_size: u8,
}

/// A finished image.
pub(super) struct Coded {
    pub image: Image,
    /// The size of its data and any local palette.
    pub bits: usize,
    /// How many colours it paints with.
    pub colours: usize,
}

impl Global {
    pub fn new(colours: &[u32], careful: bool) -> Self {
        // A spare entry serves as the transparent index of frames that use every colour.
        let stored = (colours.len() + 1).min(256);
        let palette = (!colours.is_empty()).then(|| {
            colours.iter().map(|&pixel| unpack(pixel)).chain([[0; 3]]).take(stored).collect()
        });
        Self { colours: colours.iter().copied().collect(), palette, careful }
    }

    /// The layout in the global palette, if that has the colours and room for a transparent index.
    pub fn shared(
        &self,
        alphabet: &Alphabet,
        used: &[bool; 256],
        wants_key: bool,
    ) -> Option<Layout> {
        let palette = self.palette.clone()?;
        let (mut indices, mut taken) = ([0; 256], [false; 256]);
        for symbol in (0..256).filter(|&symbol| used[symbol] && alphabet[symbol] != 0) {
            let index = self.colours.get(alphabet[symbol])?;
            (indices[symbol], taken[index]) = (index as u8, true);
        }
        let hole = (0..256).find(|&symbol| used[symbol] && alphabet[symbol] == 0);
        let transparent = taken
            .iter()
            .position(|&taken| !taken)
            .filter(|_| hole.is_some() || wants_key)
            .map(|free| free as u8);
        if let Some(symbol) = hole {
            indices[symbol] = transparent?;
        }
        let highest =
            taken.iter().rposition(|&taken| taken).max(transparent.map(usize::from)).unwrap_or(0);
        let code_size = code_size(if self.careful { palette.len() } else { highest + 1 });
        Some(Layout { palette, is_local: false, indices, transparent, code_size })
    }

    /// The cheaper layout for a parse, and its bits. The parse must fit the local one.
    pub fn cheapest(&self, parse: &Parse, alphabet: &Alphabet, wants_key: bool) -> (Layout, usize) {
        let used = parse.used();
        let local = Layout::local(alphabet, &used, wants_key);
        let local_bits = local.bits(parse).unwrap_or(usize::MAX);
        match self
            .shared(alphabet, &used, wants_key)
            .and_then(|shared| Some((shared.bits(parse)?, shared)))
        {
            Some((bits, shared)) if bits <= local_bits => (shared, bits),
            _ => (local, local_bits),
        }
    }
}

impl Layout {
    pub fn local(alphabet: &Alphabet, used: &[bool; 256], wants_key: bool) -> Self {
        let (mut palette, mut indices, mut transparent) = (Vec::new(), [0; 256], None);
        for symbol in (0..256).filter(|&symbol| used[symbol]) {
            indices[symbol] = palette.len() as u8;
            transparent = transparent.or((alphabet[symbol] == 0).then_some(indices[symbol]));
            palette.push(unpack(alphabet[symbol]));
        }
        if palette.is_empty() || wants_key && transparent.is_none() && palette.len() < 256 {
            transparent = Some(palette.len() as u8);
            palette.push([0; 3]);
        }
        Self {
            code_size: code_size(palette.len()),
            palette: palette.into(),
            is_local: true,
            indices,
            transparent,
        }
    }

    /// The bits of the parse and of any local palette.
    pub fn bits(&self, parse: &Parse) -> Option<usize> {
        Some(
            parse.bits(self.code_size)?
                + if self.is_local { 24 << palette_bits(self.palette.len()) } else { 0 },
        )
    }

    pub fn code(self, parse: &Parse, rect: Rect, interlaced: bool) -> Result<Coded, Error> {
        let painting = parse
            .used()
            .into_iter()
            .zip(self.indices)
            .filter(|&(used, index)| used && Some(index) != self.transparent);
        let (colours, bits) = (painting.count(), self.bits(parse).unwrap_or(usize::MAX));
        let Self { palette, transparent, code_size, indices, .. } = self;
        let dialect = Dialect::gif(code_size).map_err(|error| Error::invalid(error.to_string()))?;
        let data = parse.write(dialect, &indices);
        Ok(Coded {
            image: Image { rect, palette, transparent, interlaced, code_size, data, number: 0 },
            bits,
            colours,
        })
    }
}
