//! LZW over a plane of symbols, in the eleven variants of Cooper's "Exclusive-or preprocessing and
//! dictionary coding of continuous-tone images", section 4.5.
//!
//! The plane is read down its columns. Each phrase starts at the first symbol not yet coded, and
//! runs on in one of three [`Entries`] orders, passing over what is coded. The symbols around its
//! start choose one of up to eight dictionaries. A dictionary's codes widen as it grows, and it
//! stops growing at 2^20 entries. Codes are in truncated binary, and there are no clear or end
//! codes. Bits are packed lowest first.
//!
//! A phrase and the symbol that stopped it make a new entry. In two dimensions that symbol need not
//! be the next one coded, so the entry waits until a decoder can know it.
//!
//! ```
//! use imgz_lzw::planar::{Entries, Variant, decode, encode};
//! use imgz_raster::{Plane, PlaneMut};
//!
//! let symbols: Vec<u8> = (0..4096).map(|i| (i % 5) as u8).collect();
//! let variant = Variant::new(Entries::Block, 4).expect("one of the eleven");
//! let mut bytes = Vec::new();
//! encode(Plane::new(&symbols, 64, 64)?, 8, variant, &mut bytes)?;
//!
//! let mut decoded = vec![0; 4096];
//! decode(&bytes, 8, variant, PlaneMut::new(&mut decoded, 64, 64)?)?;
//! assert_eq!(decoded, symbols);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod grid;
mod trie;

use alloc::format;
use alloc::vec::Vec;
use core::fmt;

use imgz_bits::{WordReader, WordWriter};
use imgz_raster::{Plane, PlaneMut};

use self::grid::{Grid, Phrase};
use self::trie::Trie;

const MAX_ENTRIES: usize = 1 << 20;

/// The order in which a phrase gathers its symbols.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Entries {
    /// Down the column, and on into the next.
    Linear,
    /// In growing squares, up to 8 by 8 (table 4-32).
    Block,
    /// Through an 8 by 8 block, along the direction in which the neighbours change least.
    Adaptive,
}

/// One of the eleven variants.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Variant {
    entries: Entries,
    dictionaries: u8,
}

impl Variant {
    /// All eleven. A variant's place here never changes, so it can be stored.
    pub const ALL: &[Self] = &{
        const fn of(entries: Entries, dictionaries: u8) -> Variant {
            Variant { entries, dictionaries }
        }
        use Entries::{Adaptive, Block, Linear};
        [
            of(Linear, 1),
            of(Linear, 3),
            of(Linear, 4),
            of(Linear, 8),
            of(Block, 1),
            of(Block, 3),
            of(Block, 4),
            of(Block, 8),
            of(Adaptive, 1),
            of(Adaptive, 4),
            of(Adaptive, 8),
        ]
    };

    /// Three dictionaries are chosen by the kind of edge, and four or eight by the expected symbol.
    /// `None` for other numbers, and for three with adaptive entries, which the thesis leaves out.
    pub fn new(entries: Entries, dictionaries: u8) -> Option<Self> {
        Some(Self { entries, dictionaries }).filter(|variant| Self::ALL.contains(variant))
    }
}

/// Writes names such as `block4`.
impl fmt::Display for Variant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let entries = match self.entries {
            Entries::Linear => "linear",
            Entries::Block => "block",
            Entries::Adaptive => "adaptive",
        };
        f.pad(&format!("{entries}{}", self.dictionaries))
    }
}

/// Why a plane could not be encoded or decoded.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum PlanarError {
    /// The depth is not from 1 to 8 bits, or a symbol does not fit it.
    Depth,
    /// The stream ends before the plane does.
    Truncated,
    /// A phrase does not fit its place, or padding is not zero.
    Corrupt,
}

impl fmt::Display for PlanarError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Depth => "the symbols do not fit a depth from 1 to 8 bits",
            Self::Truncated => "the LZW stream ends too early",
            Self::Corrupt => "the LZW stream holds an impossible code",
        })
    }
}

impl core::error::Error for PlanarError {}

fn alphabet(depth: u32) -> Result<usize, PlanarError> {
    if (1..=8).contains(&depth) { Ok(1 << depth) } else { Err(PlanarError::Depth) }
}

/// For a dictionary of `len` entries: the bits of a short code, and how many codes are short.
fn short_codes(len: usize) -> (u32, u32) {
    (len.ilog2(), (2 << len.ilog2()) - len as u32)
}

/// Writes a code in truncated binary, which wastes no bit patterns on entries that do not exist.
fn write_code(writer: &mut WordWriter<'_>, code: u32, len: usize) {
    let (width, short) = short_codes(len);
    let bits = if code >> width == 0 { code } else { code + short };
    writer.write(bits, width + u32::from(code >= short));
}

fn read_code(reader: &mut WordReader<'_>, len: usize) -> usize {
    let (width, short) = short_codes(len);
    let low = reader.read(width);
    let high = reader.read((low >= short).into());
    (low + high * ((1 << width) - short)) as usize
}

/// Appends the code of a plane whose symbols have `depth` bits.
pub fn encode(
    plane: Plane<'_, u8>,
    depth: u32,
    variant: Variant,
    out: &mut Vec<u8>,
) -> Result<(), PlanarError> {
    let alphabet = alphabet(depth)?;
    if plane.rows().flatten().any(|&symbol| usize::from(symbol) >= alphabet) {
        return Err(PlanarError::Depth);
    }
    let mut grid = Grid::of(plane);
    let mut trie = Trie::new(alphabet);
    let mut writer = WordWriter::new(out);
    while let Some(start) = grid.next_start(variant) {
        if let Some(prefix) = start.waiting {
            trie.add(prefix, grid.first_symbol());
        }
        let mut code = None;
        let stop = grid.gather(start.order, |&mut symbol| {
            let longer =
                code.map_or(Some(symbol.into()), |code| trie.get(start.dictionary, code, symbol));
            code = longer.or(code);
            longer.is_some()
        });
        let code = code.unwrap_or_default();
        write_code(&mut writer, code, trie.len(start.dictionary));
        grid.finish(Phrase::new(start.dictionary, code), stop)
            .for_each(|(prefix, symbol)| trie.add(prefix, symbol));
    }
    writer.finish();
    Ok(())
}

/// Fills `plane` from the start of `bytes`, and returns the bytes after its code.
pub fn decode<'a>(
    bytes: &'a [u8],
    depth: u32,
    variant: Variant,
    plane: PlaneMut<'_, u8>,
) -> Result<&'a [u8], PlanarError> {
    let alphabet = alphabet(depth)?;
    let mut grid = Grid::blank(plane.width(), plane.height());
    // An entry is a shorter one's code and one more symbol. Single symbols are left out.
    let mut dictionaries: [Vec<(u32, u8)>; 8] = Default::default();
    let add = |dictionaries: &mut [Vec<_>; 8], prefix: Phrase, symbol| {
        let entries = &mut dictionaries[prefix.dictionary()];
        (alphabet + entries.len() < MAX_ENTRIES)
            .then(|| entries.push((prefix.code(), symbol)))
            .is_some()
    };
    let mut reader = WordReader::new(bytes);
    let mut reversed = Vec::new();
    while let Some(start) = grid.next_start(variant) {
        // This entry ends with the first symbol of the very phrase that may use it.
        let open = start.waiting.filter(|&prefix| add(&mut dictionaries, prefix, 0));
        let code = read_code(&mut reader, alphabet + dictionaries[start.dictionary].len());
        if reader.is_overrun() {
            return Err(PlanarError::Truncated);
        }
        let (entries, mut first) = (&dictionaries[start.dictionary], code);
        while let Some(&(prefix, symbol)) = first.checked_sub(alphabet).map(|entry| &entries[entry])
        {
            reversed.push(symbol);
            first = prefix as usize;
        }
        reversed.push(first as u8);
        if let Some(dictionary) = open.map(Phrase::dictionary) {
            let newest = dictionaries[dictionary].len() - 1;
            dictionaries[dictionary][newest].1 = first as u8;
            if (dictionary, alphabet + newest) == (start.dictionary, code) {
                reversed[0] = first as u8;
            }
        }
        let stop =
            grid.gather(start.order, |symbol| reversed.pop().map(|next| *symbol = next).is_some());
        if !reversed.is_empty() {
            return Err(PlanarError::Corrupt);
        }
        for (prefix, symbol) in grid.finish(Phrase::new(start.dictionary, code as u32), stop) {
            add(&mut dictionaries, prefix, symbol);
        }
    }
    grid.copy_to(plane);
    reader.finish().map_err(|_| PlanarError::Corrupt)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_codes_of_figure_4_43() {
        let symbols = [1, 3, 1, 7, 1, 3, 1, 1, 3, 1, 7, 1, 3, 1, 0];
        let mut bytes = Vec::new();
        encode(Plane::new(&symbols, 1, 15).unwrap(), 3, Variant::ALL[0], &mut bytes).unwrap();
        let mut reader = WordReader::new(&bytes);
        // The thesis counts its entries from one, and its text finds the ninth code to be 10.
        let codes = std::array::from_fn(|added| read_code(&mut reader, 8 + added) + 1);
        assert_eq!(codes, [2, 4, 2, 8, 9, 2, 13, 12, 10]);
    }

    #[test]
    fn every_variant_comes_back_and_survives_damage() {
        let mut state = 1u32;
        let mut below = |bound: usize| {
            state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            (state >> 8) as usize % bound
        };
        for variant in Variant::ALL.repeat(12) {
            let (width, height, depth, rarity) =
                (1 + below(70), 1 + below(70), 1 + below(8), 1 + below(30));
            let symbols: Vec<u8> = (0..width * height)
                .map(|_| if below(rarity) == 0 { below(1 << depth) as u8 } else { 0 })
                .collect();
            let (mut bytes, mut decoded) = (Vec::new(), vec![0; symbols.len()]);
            encode(Plane::new(&symbols, width, height).unwrap(), depth as u32, variant, &mut bytes)
                .unwrap();
            let mut run = |bytes: &[u8]| {
                let plane = PlaneMut::new(&mut decoded, width, height).unwrap();
                decode(bytes, depth as u32, variant, plane)
                    .map(<[u8]>::len)
                    .map(|rest| rest == 0 && decoded == symbols)
            };
            assert_eq!(run(&bytes), Ok(true), "{variant}");
            assert_eq!(run(&bytes[..bytes.len() - 1]), Err(PlanarError::Truncated));
            bytes[0] ^= 1;
            assert_ne!(run(&bytes), Ok(true));
        }
    }
}
