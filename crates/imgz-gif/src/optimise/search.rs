//! The lossy LZW search: Pigeon's P-LLZW, with the objective `error + lambda * bits`.
//!
//! All strings of the table are followed together, one pixel at a time, and those that fall behind
//! are dropped. The transparent symbol has the colour of whatever is on screen. Strings of different
//! lengths are compared by what their pixels were expected to cost.
//! Costs below are in bits unless they say otherwise: lambda turns them into error.

use super::leeway::{Block, Blocks};
use super::parse::{Parse, capacity, code_width};
use super::trie::Trie;
use super::vector::{Neighbours, Vector, lesser};
use crate::Rect;

/// Error is measured after adding these shares of the neighbours' errors. Errors of one sign side by
/// side, which show as streaks and bands, then cost more than errors that cancel.
const FROM_LEFT: f32 = 0.17;
const FROM_ABOVE: f32 = 0.15;
const FROM_CORNERS: f32 = 0.08;
/// The same for the sum of the errors so far in the pixel's block, so that no fill drifts.
const FROM_BLOCK: f32 = 0.05;
/// The share of what those errors cost by themselves that is not held against a string.
const FORGIVEN: f32 = 0.5;
/// One pixel may use this share of what is left of its block's budget.
const BUDGET_SHARE: f32 = 0.25;
/// Error also counts by its fourth power, times this over lambda, which rules out stray specks.
const SPECKS: f32 = 0.03;
/// The cost of a change of symbol within a string. Where both would do, runs make a better table.
const CHANGE: f32 = 0.5;
/// How far behind the best a first symbol, and then a string, may fall and still be followed.
const ROOT_SLACK: f32 = 6.0;
const SLACK: f32 = 8.0;
/// The most first symbols, and the most strings, that are followed at once.
const ROOTS: usize = 12;
const BEAM: usize = 32;
/// A pixel is worth a little more than it is expected to cost, since long strings teach the table more.
const OPTIMISM: f32 = 1.2;
/// A full table is judged after each stretch of this many codes. It is kept while pixels cost
/// less than this share of their mean since the last clear.
const STRETCH: usize = 256;
const STALE: f64 = 0.95;
/// Each level by which a colour is out of bounds counts as so many of error.
const TRESPASS: f32 = 1e4;
const MOST_PATHS: usize = 256;

/// Pixels to code, in stored order.
#[derive(Clone, Copy)]
pub(super) struct Band<'a> {
    pub source: &'a [u32],
    pub leeway: &'a [u8],
    pub aim: &'a [u32],
    pub weight: &'a [f32],
    /// What the transparent symbol shows.
    pub under: &'a [u32],
    /// The frame's rectangle, and the row of the screen for each of the band's.
    pub rect: Rect,
    pub rows: &'a [usize],
    pub interlaced: bool,
    /// The errors that the blocks start with.
    pub blocks: &'a Blocks,
}

#[derive(Clone, Copy)]
pub(super) struct Settings<'a> {
    /// The pixel of each symbol. One may be transparent.
    pub palette: &'a [u32],
    pub code_size: u8,
    pub lambda: f32,
    pub careful: bool,
}

/// A pixel of a band: its number, and its row and column there.
#[derive(Clone, Copy)]
struct Place {
    at: usize,
    row: usize,
    column: usize,
}

impl Place {
    #[inline(always)]
    fn of(at: usize, rect: Rect) -> Self {
        let width = usize::from(rect.width);
        Self { at, row: at / width, column: at % width }
    }

    #[inline(always)]
    fn next(self, rect: Rect) -> Self {
        match self.column + 1 {
            column if column < rect.width.into() => Self { at: self.at + 1, column, ..self },
            _ => Self { at: self.at + 1, row: self.row + 1, column: 0 },
        }
    }
}

/// A string that is being followed.
#[derive(Clone, Copy, Default)]
struct Path {
    /// The error of the last pixel.
    error: Vector,
    /// The weighted error so far.
    cost: f32,
    code: u16,
}

/// A string that could be sent.
#[derive(Clone, Copy)]
struct Ending {
    path: Path,
    length: usize,
    /// The cost, less what its pixels were expected to cost. Lower is better.
    score: f32,
}

/// What it takes to price a symbol for one pixel.
#[derive(Clone, Copy)]
struct Pixel {
    aim: Vector,
    /// The share of the errors in the row above and in the block.
    inherited: Vector,
    /// The range of colours that the leeways allow.
    low: Vector,
    high: Vector,
    weight: f32,
    /// What is forgiven of the inherited error's cost.
    forgiven: f32,
    expected: f32,
}

struct Search<'a> {
    band: Band<'a>,
    settings: Settings<'a>,
    colours: [Vector; 256],
    neighbours: Neighbours,
    key: Option<u8>,
    trie: Trie,
    blocks: Blocks,
    /// The distance to the pixel above. In an interlaced frame none is known.
    up: usize,
    /// For the last row or more, in a ring: each pixel's error, and its share of its string's cost.
    history: Vec<(Vector, f32)>,
    /// The recent cost of a pixel.
    rate: f32,
    /// The paths that reach a pixel, and those that go on past it. The last of each takes rejects.
    paths: Box<[[Path; MOST_PATHS + 1]; 2]>,
}

/// Returns the parse, and the symbol that it gives each pixel.
pub(super) fn search(band: Band, settings: Settings) -> (Parse, Vec<u8>) {
    let mut colours = [Vector::default(); 256];
    colours
        .iter_mut()
        .zip(settings.palette)
        .for_each(|(colour, &pixel)| *colour = Vector::of(pixel));
    let up = if band.interlaced { usize::MAX } else { band.rect.width.into() };
    let rate = 4.0 * settings.lambda;
    Search {
        band,
        settings,
        colours,
        neighbours: Neighbours::new(settings.palette),
        key: settings.palette.iter().position(|&pixel| pixel == 0).map(|key| key as u8),
        trie: Trie::new(settings.code_size),
        blocks: band.blocks.clone(),
        up,
        history: vec![
            (Vector::default(), rate);
            if up < band.aim.len() { (up + 2).next_power_of_two() } else { 1 }
        ],
        rate,
        paths: Box::new([[Path::default(); MOST_PATHS + 1]; 2]),
    }
    .run()
}

impl Search<'_> {
    fn run(mut self) -> (Parse, Vec<u8>) {
        let (pixels, Settings { code_size, lambda, careful, .. }) =
            (self.band.aim.len(), self.settings);
        let (mut parse, mut symbols) = (Parse::default(), vec![0; pixels]);
        let (mut at, mut left, mut sent) = (0, Vector::default(), 0);
        // The cost so far; and the pixel and the cost at which the table, and the latest stretch, began.
        let (mut total, mut table, mut stretch) = (0.0, (0, 0.0), (0, 0.0));
        while at < pixels {
            let Ending { mut path, mut length, .. } = self.best_string(at, left);
            let cost = path.cost + lambda * code_width(code_size, sent) as f32;
            let kept = self.record(path.code, cost, at, &mut symbols[at..at + length]);
            if kept < length {
                (path.code, path.error) =
                    (self.trie.shortened(path.code, length - kept), Vector::default());
                length = kept;
            }
            self.trie.send(path.code);
            parse.push(path.code);
            (at, left, sent, total) = (at + length, path.error, sent + 1, total + f64::from(cost));

            let mut clears = careful && sent == capacity(8);
            if sent.is_multiple_of(STRETCH) {
                let per_pixel = |since: (usize, f64)| (total - since.1) / (at - since.0) as f64;
                let time_to_learn = pixels - at > 4 * (at - stretch.0);
                clears |= self.trie.is_full()
                    && time_to_learn
                    && per_pixel(stretch) > STALE * per_pixel(table);
                stretch = (at, total);
            }
            if clears && at < pixels {
                parse.clear_table();
                self.trie.clear();
                (sent, table) = (0, (at, total));
            }
        }
        (parse, symbols)
    }

    /// Spells out a string that is to be sent, and remembers its errors. Returns how many of its
    /// pixels may be sent: it ends before one that would take its block past the budget.
    fn record(&mut self, code: u16, cost: f32, start: usize, symbols: &mut [u8]) -> usize {
        self.trie.spell(code, symbols);
        let (rate, mask) = (cost.max(0.0) / symbols.len() as f32, self.history.len() - 1);
        self.rate += (rate - self.rate) / 4.0;
        let mut place = Place::of(start, self.band.rect);
        for &symbol in symbols.iter() {
            let (at, is_key) = (place.at, self.key == Some(symbol));
            let shown = if is_key {
                self.band.under[at]
            } else {
                self.settings.palette[usize::from(symbol)]
            };
            let (source, mut error) = (self.band.source[at], Vector::default());
            if shown != source || shown != self.band.aim[at] {
                let ((x, y), shown) = (self.on_screen(place), Vector::of(shown));
                let block = self.blocks.at_mut(x, y);
                let sum = block.sum + (Vector::of(source) - shown);
                if sum.largest() > block.budget && sum.largest() > block.sum.largest() && at > start
                {
                    return at - start;
                }
                (block.sum, error) = (sum, Vector::of(self.band.aim[at]) - shown);
            }
            self.history[at & mask] = (error, rate);
            place = place.next(self.band.rect);
        }
        symbols.len()
    }

    #[inline(always)]
    fn on_screen(&self, place: Place) -> (usize, usize) {
        (usize::from(self.band.rect.left) + place.column, self.band.rows[place.row])
    }

    /// Readies a pixel, when those before `known` are recorded.
    #[inline(always)]
    fn visit(&mut self, place: Place, known: usize) -> Pixel {
        let at = place.at;
        if let Some(key) = self.key {
            self.colours[usize::from(key)] = Vector::of(self.band.under[at]);
        }
        let (source, leeway) = (Vector::of(self.band.source[at]), f32::from(self.band.leeway[at]));
        let (x, y) = self.on_screen(place);
        let &Block { sum, budget } = self.blocks.at(x, y);
        let room = |budget: f32| ((sum + Vector::all(budget)) * BUDGET_SHARE).within(leeway);
        let (mut inherited, mut expected) = (sum * FROM_BLOCK, self.rate);
        if let Some(up) = at.checked_sub(self.up).filter(|&up| up + 1 < known) {
            let past = |at: usize| self.history[at & (self.history.len() - 1)];
            inherited = inherited
                + past(up).0 * FROM_ABOVE
                + (past(up.wrapping_sub(1)).0 + past(up + 1).0) * FROM_CORNERS;
            expected = (expected + past(up).1) / 2.0;
        }
        let (weight, energy) = (self.band.weight[at], inherited.energy());
        Pixel {
            forgiven: FORGIVEN * energy * (weight + energy * SPECKS / self.settings.lambda),
            aim: Vector::of(self.band.aim[at]),
            inherited,
            low: source + room(-budget),
            high: source + room(budget),
            weight,
            expected: OPTIMISM * expected,
        }
    }

    /// Finds the best string from pixel `start`, where the pixel before has the error `left`.
    fn best_string(&mut self, start: usize, left: Vector) -> Ending {
        let lambda = self.settings.lambda;
        let specks = SPECKS / lambda;
        let extend = |pixel: &Pixel, path: &Path, colour: Vector, code: u16| {
            let error = pixel.aim - colour;
            let filtered = error + (pixel.inherited + path.error * FROM_LEFT);
            let trespass = colour.beyond(pixel.low, pixel.high) * TRESPASS;
            let energy = (filtered.squares() + trespass.squares()).total();
            Path {
                error,
                cost: path.cost + energy * (pixel.weight + energy * specks) - pixel.forgiven,
                code,
            }
        };
        let mut place = Place::of(start, self.band.rect);
        let (pixel, mut roots) = (self.visit(place, start), [0; 257]);
        let wanted = pixel.aim + pixel.inherited + left * FROM_LEFT;
        // The nearest colours may all be out of bounds. Those around the middle of the bounds are not.
        let (mut live, mut leader) = (0, Path::default());
        let nearest = (wanted, ROOT_SLACK * lambda / pixel.weight);
        let in_bounds = ((pixel.low + pixel.high) * 0.5, 2.0 * (pixel.high - pixel.low).energy());
        for (point, reach) in [nearest, in_bounds] {
            let is_clear = self.band.aim[start] == 0;
            let near = if is_clear { 0 } else { self.neighbours.near(point, reach, &mut roots) };
            let (before, mut count) = (Path { error: left, ..Path::default() }, 0);
            for &symbol in self.key.iter().chain(&roots[..near]) {
                let colour = self.colours[usize::from(symbol)];
                self.paths[1][count] = extend(&pixel, &before, colour, symbol.into());
                count += 1;
            }
            (live, leader) = self.prune(count, ROOT_SLACK * lambda, ROOTS);
            if self.colours[usize::from(leader.code)].beyond(pixel.low, pixel.high).largest() == 0.0
            {
                break;
            }
        }
        // If no colour is within bounds, the best one must do, and is not held against its string.
        let base = if leader.cost > TRESPASS * TRESPASS { leader.cost } else { 0.0 };
        self.paths[0][..live].iter_mut().for_each(|path| path.cost -= base);
        leader.cost -= base;
        let mut expected = pixel.expected;
        let mut best = Ending { path: leader, length: 1, score: leader.cost - expected };
        for at in start + 1..self.band.aim.len() {
            place = place.next(self.band.rect);
            let pixel = self.visit(place, start);
            expected += pixel.expected;
            let limit = best.score + expected + SLACK * lambda;
            let [paths, longer] = &mut *self.paths;
            let mut count = 0;
            for path in &paths[..live] {
                let last = self.trie.last_symbol(path.code);
                for (code, symbol) in self.trie.children(path.code) {
                    let mut next = extend(&pixel, path, self.colours[usize::from(symbol)], code);
                    next.cost += [0.0, CHANGE * lambda][usize::from(symbol != last)];
                    longer[count] = next;
                    count = MOST_PATHS.min(count + usize::from(next.cost <= limit));
                }
            }
            if count == 0 {
                break;
            }
            let leader;
            (live, leader) = self.prune(count, SLACK * lambda, BEAM);
            if leader.cost - expected <= best.score {
                best =
                    Ending { path: leader, length: at + 1 - start, score: leader.cost - expected };
            }
        }
        best
    }

    /// Of the `count` paths just found, keeps about `most` at most, within `slack` of the best.
    /// Returns how many that is, and the best.
    #[inline(always)]
    fn prune(&mut self, count: usize, mut slack: f32, most: usize) -> (usize, Path) {
        let [kept, found] = &mut *self.paths;
        if count == 1 {
            kept[0] = found[0];
            return (1, found[0]);
        }
        let (mut least, mut leader) = (f32::MAX, 0);
        for (index, path) in found[..count].iter().enumerate() {
            leader = std::hint::select_unpredictable(path.cost < least, index, leader);
            least = lesser(path.cost, least);
        }
        loop {
            let mut live = 0;
            for path in &found[..count] {
                kept[live] = *path;
                live += usize::from(path.cost <= least + slack);
            }
            if live <= most || slack < 0.1 * self.settings.lambda {
                return (live.min(2 * most), found[leader]);
            }
            slack *= 0.6;
        }
    }
}
