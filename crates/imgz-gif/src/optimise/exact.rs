//! Codes a job without loss, or with one of the paper's coders.

use imgz_lzw::Dialect;
use imgz_lzw::lossy::{Coder, ColourMetric, Metric};

use super::layout::{Alphabet, Coded, Global, Layout};
use super::parse::Parse;
use super::plan::Job;
use super::strings::run_length;
use super::table::{Choices, parse_by_race, parse_plainly};

use crate::colour::ColourMap;
use crate::frame::{colours, stored_order};
use crate::{Error, Level, Options};

/// The symbol of transparent pixels, in a frame that has room for it.
const CLEAR: u8 = 255;
/// By how many pixels a transparent run must outlast a solid one.
pub(super) const CLEAR_GAIN: usize = 4;
/// Below this many codes, no clear code can pay for itself.
const RACE_FROM: usize = 200;
/// A frame with more pixels to a code than this is nearly blank, and not worth a race either.
const FLAT_PIXELS: usize = 500;

/// A job's pixels as symbols, in stored order.
struct Symbols {
    alphabet: Alphabet,
    /// Each pixel's own colour, or `CLEAR` where that is transparent or has no symbol.
    own: Vec<u8>,
    /// The same, but `CLEAR` wherever the screen is right already.
    sparse: Vec<u8>,
    /// The colours that pixels change to. They have the lowest symbols.
    needed: usize,
    /// Whether `CLEAR` is transparent, and not a 256th colour.
    has_clear: bool,
}

impl Symbols {
    fn new(job: &Job) -> Result<Self, Error> {
        let [target, under] = [&job.target, &job.under]
            .map(|pixels| stored_order(pixels, job.rect, job.timing.interlaced));
        let (mut colours, mut sparse) = (ColourMap::default(), vec![CLEAR; target.len()]);
        for ((target, under), symbols) in
            target.chunks(16).zip(under.chunks(16)).zip(sparse.chunks_mut(16))
        {
            for index in (0..if target == under { 0 } else { target.len() })
                .filter(|&index| target[index] != under[index])
            {
                symbols[index] = colours.add(target[index]) as u8;
            }
        }
        let needed = colours.len();
        let (mut own, mut last, mut complete) = (Vec::with_capacity(target.len()), None, true);
        for &pixel in target.iter() {
            let symbol = match last {
                Some((known, symbol)) if known == pixel => symbol,
                _ => {
                    let symbol = if pixel != 0 && colours.len() < 256 {
                        Some(colours.add(pixel))
                    } else {
                        colours.get(pixel)
                    };
                    complete &= symbol.is_some();
                    symbol.map_or(CLEAR, |symbol| symbol as u8)
                }
            };
            own.push(symbol);
            last = Some((pixel, symbol));
        }
        if needed > 256 || needed == 256 && !complete {
            // The survey rules this out for the file that it saw.
            return Err(Error::damaged("the file changed while it was being read"));
        }
        let mut alphabet = [0; 256];
        alphabet[..colours.len().min(needed.max(255))]
            .copy_from_slice(&colours.colours()[..colours.len().min(needed.max(255))]);
        Ok(Self { alphabet, own, sparse, needed, has_clear: needed < 256 })
    }
}

/// Picks one of each pixel's two right symbols, so as to make few runs. Transparency must lengthen a
/// run by `CLEAR_GAIN`: a background that is sometimes clear has to be learnt twice.
fn fewest_runs(solid: &[u8], sparse: &[u8]) -> Vec<u8> {
    let (mut symbols, mut at) = (solid.to_vec(), 0);
    while at < symbols.len() {
        let mut len = run_length(&solid[at..]);
        let clear_len = if sparse[at] == CLEAR { run_length(&sparse[at..]) } else { 0 };
        if clear_len >= len + CLEAR_GAIN {
            len = clear_len;
            symbols[at..at + len].fill(CLEAR);
        }
        at += len;
    }
    symbols
}

/// Tries the ways of using transparency that the level allows, and returns the best.
pub(super) fn code(job: &Job, global: &Global, options: &Options) -> Result<Coded, Error> {
    let symbols = Symbols::new(job)?;
    let Symbols { alphabet, own, sparse, .. } = &symbols;
    let code_size = |used: &[bool; 256]| {
        let local = Layout::local(alphabet, used, job.wants_key).code_size;
        // A careful stream clears before any table could be full, whichever layout wins.
        if options.careful {
            8
        } else {
            global
                .shared(alphabet, used, job.wants_key)
                .map_or(local, |shared| shared.code_size.max(local))
        }
    };
    let mut allowed: [bool; 256] =
        std::array::from_fn(|symbol| symbol < symbols.needed || symbol == usize::from(CLEAR));
    let mut ways = Vec::new();
    let transparency = options.level >= Level::Transparency && symbols.has_clear && own != sparse;
    if !transparency || options.level == Level::Best {
        let mut used = [false; 256];
        own.iter().for_each(|&symbol| used[usize::from(symbol)] = true);
        ways.push((Choices { first: own, second: None }, code_size(&used)));
    }
    let (solid, mixed, others): (Vec<u8>, _, Vec<u8>);
    if transparency {
        // Further colours are welcome while they keep the codes, and any local palette, the same size.
        let size = code_size(&allowed);
        let shared = global.shared(alphabet, &allowed, true).is_some();
        for symbol in (symbols.needed..(1 << size) - 1).filter(|_| !shared) {
            allowed[symbol] = true;
        }
        for symbol in (symbols.needed..255).filter(|_| shared) {
            allowed[symbol] =
                global.colours.get(alphabet[symbol]).is_some_and(|index| index < (1 << size) - 1);
        }
        solid =
            own.iter().map(|&own| if allowed[usize::from(own)] { own } else { CLEAR }).collect();
        mixed = fewest_runs(&solid, sparse);
        ways.extend([&mixed, sparse].map(|first| (Choices { first, second: None }, size)));
        if options.level == Level::Best {
            let other = |at: usize| if mixed[at] == CLEAR { solid[at] } else { sparse[at] };
            others = (0..mixed.len()).map(other).collect();
            ways.push((Choices { first: &mixed, second: Some(&others) }, size));
        }
    }
    let priced = |parse: Parse| (global.cheapest(&parse, alphabet, job.wants_key), parse);
    let tried = ways
        .into_iter()
        .map(|(choices, size)| (priced(parse_plainly(choices, size)), choices, size));
    let Some((mut best, choices, size)) = tried.min_by_key(|(((_, bits), _), ..)| *bits) else {
        return Err(Error::invalid("no way to code a frame"));
    };
    // A file that has been through a lossy optimiser has pixels that were chosen to suit its own
    // strings. No other parse comes near that one.
    let original = job
        .original
        .as_ref()
        .filter(|original| !options.careful && 8 * original.data.len() < best.0.1 + best.0.1 / 50);
    let original = original.and_then(|image| {
        let parse = Parse::of(image)?;
        Some((
            global.cheapest(&parse, &colours(&image.palette, image.transparent), job.wants_key),
            parse,
            image,
        ))
    });
    let outclassed =
        original.as_ref().is_some_and(|((_, bits), ..)| *bits < best.0.1 - best.0.1 / 12);
    if options.level == Level::Best
        && !options.careful
        && !outclassed
        && best.1.len() >= RACE_FROM.max(own.len() / FLAT_PIXELS)
    {
        let raced = priced(parse_by_race(choices, size, best.1.len()));
        best = std::cmp::min_by_key(best, raced, |((_, bits), _)| *bits);
    }
    match original.filter(|((_, bits), ..)| *bits < best.0.1) {
        Some(((layout, _), parse, image)) => layout.code(&parse, image.rect, image.interlaced),
        None => best.0.0.code(&best.1, job.rect, job.timing.interlaced),
    }
}

/// Recodes an exact image with one of the paper's coders. Transparent pixels stay as they are.
pub(super) fn recode(mut coded: Coded, coder: &Coder) -> Result<Coded, Error> {
    let image = &mut coded.image;
    let colours = ColourMetric::new(&image.palette);
    let is_key = |index: u8| image.transparent == Some(index);
    let metric =
        |a: u8, b: u8| if is_key(a) == is_key(b) { colours.distance(a, b) } else { f32::INFINITY };
    let (mut indices, mut data) = (vec![0; image.rect.area()], Vec::new());
    Dialect::gif(image.code_size)
        .and_then(|dialect| imgz_lzw::decode(&image.data, dialect, &mut indices).map(|_| dialect))
        .and_then(|dialect| coder.encode(&indices, dialect, &metric, &mut data))
        .map_err(|error| Error::invalid(error.to_string()))?;
    image.data = data;
    Ok(coded)
}
