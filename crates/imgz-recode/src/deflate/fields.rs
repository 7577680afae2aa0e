//! Models of the small fields of a stream, which every deflate scheme codes alike.

use imgz_entropy::binary::{BitCoder, Counter, NumberModel};

use super::block::{Kind, MAX_MATCH, Match, Token};
use super::matcher::Settings;

const RARE: Counter = Counter::new(1000, 2);
const USUAL: Counter = Counter::new(60_000, 2);

/// The zlib header for the largest window and the default level.
pub(super) const USUAL_HEADER: u16 = 0x789c;

/// Codes the window size and the level. The check bits follow from them, but for one case in
/// which both 0 and 31 are right.
pub(super) fn code_zlib_header(coder: &mut impl BitCoder, header: u16) -> u16 {
    let window = u32::from(header >> 12);
    let window = if coder.code(window == 7, 56_000) { 7 } else { coder.code_raw(window, 3) };
    let fields = (window << 12 | 0x0800 | coder.code_raw(u32::from(header >> 6), 2) << 6) as u16;
    let check = 31 - fields % 31;
    if check == 31 && coder.code(header == fields, 1 << 15) { fields } else { fields + check }
}

pub(super) fn code_checksum(coder: &mut impl BitCoder, plain: &[u8], checksum: u32) -> u32 {
    let right = simd_adler32::adler32(&plain);
    if coder.code(checksum == right, 65_000) { right } else { coder.code_raw(checksum, 32) }
}

/// What a block has besides its tokens and its header.
pub(super) struct BlockFields {
    kind: Kind,
    is_dynamic: [Counter; 3],
    is_stored: [Counter; 3],
    /// The last size of a stored block in bytes, and of another block in tokens.
    sizes: [u32; 2],
    same_size: [Counter; 2],
    new_size: NumberModel,
    has_padding: Counter,
    has_respelled: Counter,
    is_respelled: Counter,
}

impl BlockFields {
    pub fn new(settings: Settings) -> Self {
        Self {
            kind: Kind::Dynamic,
            is_dynamic: [Counter::EVEN, Counter::EVEN, USUAL],
            is_stored: [Counter::EVEN; 3],
            sizes: [0xffff, (64 << settings.memory) - 1],
            same_size: [Counter::EVEN; 2],
            new_size: NumberModel::default(),
            has_padding: RARE,
            has_respelled: RARE,
            is_respelled: Counter::EVEN,
        }
    }

    pub fn code_kind(&mut self, coder: &mut impl BitCoder, kind: Kind) -> Kind {
        let before = self.kind as usize;
        self.kind = if self.is_dynamic[before].code(coder, kind == Kind::Dynamic) {
            Kind::Dynamic
        } else if self.is_stored[before].code(coder, kind == Kind::Stored) {
            Kind::Stored
        } else {
            Kind::Fixed
        };
        self.kind
    }

    /// Codes the size of the block whose kind was coded last.
    pub fn code_size(&mut self, coder: &mut impl BitCoder, size: usize) -> usize {
        let which = usize::from(self.kind != Kind::Stored);
        if !self.same_size[which].code(coder, size as u32 == self.sizes[which]) {
            self.sizes[which] = self.new_size.code(coder, size as u32);
        }
        self.sizes[which] as usize
    }

    pub fn code_padding(&mut self, coder: &mut impl BitCoder, padding: u32) -> u32 {
        if self.has_padding.code(coder, padding != 0) { coder.code_raw(padding, 7) } else { 0 }
    }

    /// Codes the places of the longest matches that are not written by their own symbol.
    pub fn code_respelled(
        &mut self,
        coder: &mut impl BitCoder,
        matches: &[Match],
        actual: &[u32],
    ) -> Vec<u32> {
        if !self.has_respelled.code(coder, !actual.is_empty()) {
            return Vec::new();
        }
        let longest = matches.iter().filter(|found| found.token.len() == MAX_MATCH);
        let places = longest.map(|found| found.at);
        places
            .filter(|at| self.is_respelled.code(coder, actual.binary_search(at).is_ok()))
            .collect()
    }
}

/// Whether predictions come true.
pub(super) struct Hits {
    /// Indexed by the predicted token's class, and by which of the last two predictions failed.
    counters: [[Counter; 4]; 8],
    missed: usize,
}

impl Hits {
    pub fn new() -> Self {
        Self { counters: [[Counter::new(65_520, 30), USUAL, USUAL, USUAL]; 8], missed: 0 }
    }

    #[inline]
    pub fn code(&mut self, coder: &mut impl BitCoder, predicted: Token, is_hit: bool) -> bool {
        /// By length, up to the first that has the last class.
        const CLASSES: [u8; 65] = {
            let (mut classes, mut len) = ([0; 65], 3);
            while len < classes.len() {
                classes[len] = if len <= 4 { len as u8 - 2 } else { len.ilog2() as u8 + 1 };
                len += 1;
            }
            classes
        };
        let counter =
            &mut self.counters[usize::from(CLASSES[predicted.len().min(64)])][self.missed];
        let is_hit = coder.code(is_hit, counter.probability());
        counter.update(is_hit, 1023);
        self.missed = self.missed << 1 & 2 | usize::from(!is_hit);
        is_hit
    }
}
