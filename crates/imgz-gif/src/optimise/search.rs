//! The lossy LZW search: Pigeon's P-LLZW, with the objective `error + lambda * bits`.
//!
//! All strings of the table are followed together, one pixel at a time, and those that fall behind
//! are dropped. The transparent symbol has the colour of whatever is on screen. Strings of different
//! lengths are compared by what their pixels were expected to cost, and the best two again after
//! one more string. Costs below are in bits unless they say otherwise: lambda turns them into error.

use super::parse::{Parse, capacity, code_width};
use super::trie::Trie;
use super::vector::{Neighbours, Vector, lesser};

/// Error is measured after adding these shares of the neighbours' errors. Errors of one sign side by
/// side, which show as streaks and bands, then cost more than errors that cancel.
const FROM_LEFT: f32 = 0.3;
const FROM_ABOVE: f32 = 0.28;
const FROM_CORNERS: f32 = 0.12;
/// Error also counts by its fourth power, times this over lambda, which rules out stray specks.
const SPECKS: f32 = 0.03;
/// The cost of a change of symbol within a string. Where both would do, runs make a better table.
const CHANGE: f32 = 0.5;
/// How far behind the best a first symbol, and then a string, may fall and still be followed.
const ROOT_SLACK: f32 = 7.0;
const SLACK: f32 = 10.0;
/// The most first symbols, and the most strings, that are followed at once.
const ROOTS: usize = 12;
const BEAM: usize = 32;
/// How far behind the runner-up may be and still get a look ahead, and by how much it must then win.
const RUNNER_UP_GAP: f32 = 3.0;
const RUNNER_UP_MARGIN: f32 = 0.7;
/// A pixel is worth a little more than it is expected to cost, since long strings teach the table more.
const OPTIMISM: f32 = 1.1;
/// A full table is judged after each stretch of this many codes. It is kept while pixels cost
/// less than this share of their mean since the last clear.
const STRETCH: usize = 256;
const STALE: f64 = 0.95;
const MOST_PATHS: usize = 256;

/// Pixels to code, in stored order.
#[derive(Clone, Copy)]
pub(super) struct Band<'a> {
    pub aim: &'a [u32],
    pub weight: &'a [f32],
    /// What the transparent symbol shows.
    pub under: &'a [u32],
    /// The distance to the pixel above.
    pub width: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Settings<'a> {
    /// The pixel of each symbol. One may be transparent.
    pub palette: &'a [u32],
    pub code_size: u8,
    pub lambda: f32,
    pub careful: bool,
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

/// The best string from some pixel, and one of another length if that comes close.
type Endings = (Ending, Option<Ending>);

/// What it takes to price a symbol for one pixel.
#[derive(Clone, Copy)]
struct Pixel {
    aim: Vector,
    /// The share of the errors in the row above.
    inherited: Vector,
    weight: f32,
    expected: f32,
}

struct Search<'a> {
    band: Band<'a>,
    settings: Settings<'a>,
    colours: [Vector; 256],
    neighbours: Neighbours,
    key: Option<u8>,
    trie: Trie,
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
    let rate = 4.0 * settings.lambda;
    Search {
        band,
        settings,
        colours,
        neighbours: Neighbours::new(settings.palette),
        key: settings.palette.iter().position(|&pixel| pixel == 0).map(|key| key as u8),
        trie: Trie::new(settings.code_size),
        history: vec![
            (Vector::default(), rate);
            if band.width < band.aim.len() {
                (band.width + 2).next_power_of_two()
            } else {
                1
            }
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
        let (mut at, mut left, mut sent, mut foreseen) = (0, Vector::default(), 0, None);
        // The cost so far; and the pixel and the cost at which the table, and the latest stretch, began.
        let (mut total, mut table, mut stretch) = (0.0, (0, 0.0), (0, 0.0));
        while at < pixels {
            let endings = foreseen.unwrap_or_else(|| self.endings(at, at, left));
            let Ending { path, length, .. };
            (Ending { path, length, .. }, foreseen) = self.choose(at, endings);
            let cost = path.cost + lambda * code_width(code_size, sent) as f32;
            self.record(path.code, cost, at, &mut symbols[at..at + length]);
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
                (sent, foreseen, table) = (0, None, (at, total));
            }
        }
        (parse, symbols)
    }

    /// Picks the string that does better together with the one after it. If that was worked out, it is returned too.
    fn choose(&mut self, at: usize, (best, runner_up): Endings) -> (Ending, Option<Endings>) {
        let Some(runner_up) = runner_up else { return (best, None) };
        if let Some(last) =
            [best, runner_up].into_iter().find(|ending| at + ending.length == self.band.aim.len())
        {
            return (last, None);
        }
        let mut after = |ending: Ending| {
            let undo = self.trie.send(ending.path.code);
            let following = self.endings(at + ending.length, at, ending.path.error);
            self.trie.undo(undo);
            (ending.score + following.0.score, (ending, Some(following)))
        };
        let (first, second) = (after(best), after(runner_up));
        if second.0 + RUNNER_UP_MARGIN * self.settings.lambda < first.0 {
            second.1
        } else {
            first.1
        }
    }

    /// Spells out a string that is sent, and remembers its errors for the row below.
    fn record(&mut self, code: u16, cost: f32, at: usize, symbols: &mut [u8]) {
        self.trie.spell(code, symbols);
        let (rate, mask) = (cost / symbols.len() as f32, self.history.len() - 1);
        for (at, &symbol) in (at..).zip(symbols.iter()) {
            let (aim, under) = (self.band.aim[at], self.band.under[at]);
            let error = match self.key == Some(symbol) {
                true if aim == under => Vector::default(),
                true => Vector::of(aim) - Vector::of(under),
                false => Vector::of(aim) - self.colours[usize::from(symbol)],
            };
            self.history[at & mask] = (error, rate);
        }
        self.rate += (rate - self.rate) / 4.0;
    }

    /// Readies the pixel `at`, when those before `known` are recorded.
    #[inline(always)]
    fn visit(&mut self, at: usize, known: usize) -> Pixel {
        if let Some(key) = self.key {
            self.colours[usize::from(key)] = Vector::of(self.band.under[at]);
        }
        let (mut inherited, mut expected) = (Vector::default(), self.rate);
        if let Some(up) = at.checked_sub(self.band.width).filter(|&up| up + 1 < known) {
            let past = |at: usize| self.history[at & (self.history.len() - 1)];
            inherited = past(up).0 * FROM_ABOVE
                + (past(up.wrapping_sub(1)).0 + past(up + 1).0) * FROM_CORNERS;
            expected = (expected + past(up).1) / 2.0;
        }
        Pixel {
            aim: Vector::of(self.band.aim[at]),
            inherited,
            weight: self.band.weight[at],
            expected: OPTIMISM * expected,
        }
    }

    /// Finds the best strings from pixel `start`, where the pixel before has the error `left`.
    fn endings(&mut self, start: usize, known: usize, left: Vector) -> Endings {
        let lambda = self.settings.lambda;
        let specks = SPECKS / lambda;
        let extend = |pixel: &Pixel, path: &Path, colour: Vector, code: u16| {
            let error = pixel.aim - colour;
            let energy = (error + (pixel.inherited + path.error * FROM_LEFT)).energy();
            Path { error, cost: path.cost + energy * (pixel.weight + energy * specks), code }
        };
        let (pixel, mut roots) = (self.visit(start, known), [0; 257]);
        let wanted = pixel.aim + pixel.inherited + left * FROM_LEFT;
        let near = if self.band.aim[start] == 0 {
            0
        } else {
            self.neighbours.near(wanted, ROOT_SLACK * lambda / pixel.weight, &mut roots)
        };
        let mut count = 0;
        for &symbol in self.key.iter().chain(&roots[..near]) {
            self.paths[1][count] = extend(
                &pixel,
                &Path { error: left, ..Path::default() },
                self.colours[usize::from(symbol)],
                symbol.into(),
            );
            count += 1;
        }
        let (mut live, leader) = self.prune(count, ROOT_SLACK * lambda, ROOTS);
        let mut expected = pixel.expected;
        let (mut best, mut runner_up) =
            (Ending { path: leader, length: 1, score: leader.cost - expected }, None::<Ending>);
        for at in start + 1..self.band.aim.len() {
            let pixel = self.visit(at, known);
            expected += pixel.expected;
            let limit = best.score + expected + SLACK * lambda;
            let [paths, longer] = &mut *self.paths;
            count = 0;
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
            let mut ending =
                Ending { path: leader, length: at + 1 - start, score: leader.cost - expected };
            if ending.score <= best.score {
                std::mem::swap(&mut ending, &mut best);
            }
            if runner_up.is_none_or(|runner_up| ending.score <= runner_up.score) {
                runner_up = Some(ending);
            }
        }
        (best, runner_up.filter(|runner_up| runner_up.score <= best.score + RUNNER_UP_GAP * lambda))
    }

    /// Of the `count` paths just found, keeps about `most` at most, within `slack` of the best.
    /// Returns how many that is, and the best.
    #[inline(always)]
    fn prune(&mut self, count: usize, mut slack: f32, most: usize) -> (usize, Path) {
        let [kept, found] = &mut *self.paths;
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
