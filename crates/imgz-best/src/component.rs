//! The whole model of one component: predicts a sample, codes it, and learns from it.

use imgz_entropy::binary::{BitCoder, NumberModel};
use imgz_entropy::lanes::exp2;
use imgz_simd::floats::Eight;
use imgz_simd::{Level, Simd, dispatch};

use crate::contexts::{self, Key, hash};
use crate::effort::{EFFORTS, Effort};
use crate::least_squares::{self, LeastSquares, MAX_EIGHTS, Taps};
use crate::scale::Scale;
use crate::sheet::{self, Cell, Sheet, Tap};
use crate::softmax::{BINS, Curve, MAX_TABLES, Softmax};
use crate::t;

const MAX_WINDOWS: usize = 3;
/// A bin's values are told apart by a second choice, up to this many bits. Others are stored plain.
const FINE_BITS: u32 = 5;

fn table_bits(effort: &Effort, samples: usize) -> u32 {
    (samples.ilog2() + 3).clamp(12, effort.table_bits)
}

pub fn scratch_bytes(width: usize, samples: usize) -> usize {
    let effort = &EFFORTS[EFFORTS.len() - 1];
    let windows = effort.windows.iter().map(|window| least_squares::scratch_bytes(window, width));
    windows.fold((8 << table_bits(effort, samples)) + 32 * width + (1 << 16), usize::saturating_add)
}

/// Errors near a column, fading with distance: each window's, squared, then the blend's over a
/// narrow and a wide area.
type Trail = [f32; MAX_WINDOWS + 2];

#[derive(Debug)]
pub struct Component {
    level: Level,
    index: usize,
    windows: Vec<LeastSquares>,
    scale: Scale,
    mixer: Softmax,
    escapes: NumberModel,
    /// Each tap's offset, and which of `planes` it lies in.
    offsets: Vec<(usize, usize)>,
    /// The offset of each plane that has taps; the component's own is first.
    planes: Vec<usize>,
    /// The offsets of the two planes whose errors tell most about this one's, and of the same
    /// component a layer before.
    guides: [usize; 2],
    before: Option<usize>,
    /// Column `x` is at `x + 1`.
    trails: Vec<Trail>,
    tap_count: usize,

    /// The sample in hand.
    taps: Taps,
    mean: f32,
    predictions: [f32; MAX_WINDOWS],
    blend: f32,
    log_scale: f32,
    keys: [Key; MAX_TABLES],
}

impl Component {
    /// Makes the model of component `index`, whose taps are `taps` in most layers.
    pub fn new(effort: &Effort, index: usize, taps: &[Tap], width: usize, samples: usize) -> Self {
        // The start is the mean of west and north, following the same in the component before.
        let mut weights = Taps::default();
        for (at, tap) in taps.iter().enumerate().filter(|(_, tap)| tap.back == 0) {
            weights[at / 8].0[at % 8] = match (tap.component, tap.dx, tap.dy) {
                (-1, 0, 0) => 0.8,
                _ => 0.0,
            };
        }
        let mut effort = Effort { ..*effort };
        let mut w = effort.windows.to_vec();
        for (i, w) in w.iter_mut().enumerate() {
            let f = |n: &str, d: f32| crate::tune(&format!("{n}{i}"), d);
            *w = crate::effort::Window {
                eights: f("n", w.eights as f32) as usize,
                block: f("b", w.block as f32) as usize,
                sideways: f("h", w.sideways),
                upwards: f("v", w.upwards),
                steps: f("i", w.steps as f32) as usize,
                ridge: f("r", w.ridge),
            };
        }
        effort.windows = w.leak();
        effort.tables = crate::tune("tables", effort.tables as f32) as usize;
        effort.table_bits = crate::tune("bits", effort.table_bits as f32) as u32;
        effort.is_deep = crate::tune("deep", effort.is_deep as u8 as f32) > 0.0;
        let effort = &effort;
        let curves = if effort.windows.len() > 1 { 1 + effort.windows.len() } else { 1 };
        Self {
            level: imgz_simd::level(),
            index,
            windows: effort
                .windows
                .iter()
                .map(|&window| LeastSquares::new(window, width, weights))
                .collect(),
            scale: Scale::new(effort.is_deep),
            mixer: Softmax::new(curves, effort.tables, table_bits(effort, samples)),
            escapes: NumberModel::default(),
            offsets: Vec::new(),
            planes: Vec::new(),
            guides: [0; 2],
            before: None,
            trails: vec![[1.0; MAX_WINDOWS + 2]; width + 2],
            tap_count: 8 * effort.windows[0].eights.min(MAX_EIGHTS),
            taps: Taps::default(),
            mean: 0.0,
            predictions: [0.0; MAX_WINDOWS],
            blend: 0.0,
            log_scale: 0.0,
            keys: [(0, 0); MAX_TABLES],
        }
    }

    /// Finds the taps in the sheet's current layer.
    pub fn begin_layer(&mut self, sheet: &Sheet) {
        let plane = |component, back| sheet.offset(Tap { dx: 0, dy: 0, component, back });
        self.planes = vec![0];
        self.offsets.clear();
        for tap in
            sheet::taps(self.index, sheet.components, sheet.layer).into_iter().take(self.tap_count)
        {
            let own = plane(tap.component, tap.back);
            let source =
                self.planes.iter().position(|&known| known == own).unwrap_or(self.planes.len());
            self.planes.extend((source == self.planes.len()).then_some(own));
            self.offsets.push((sheet.offset(tap), source));
        }
        self.before = (sheet.layer > 0).then(|| plane(0, 1));
        // Without an earlier component, the other components' errors on the left serve.
        let left = |component: usize| {
            sheet.offset(Tap {
                dx: -1,
                dy: 0,
                component: component.min(sheet.components - 1 - self.index) as isize,
                back: 0,
            })
        };
        self.guides = match (self.index, self.before) {
            (0, None) => [left(1), left(2)],
            (0, Some(before)) => [before, left(1)],
            (1, None) => [plane(-1, 0), left(1)],
            (_, None) => [plane(-1, 0), plane(-2, 0)],
            (_, Some(before)) => [plane(-1, 0), before],
        };
    }

    #[inline(always)]
    fn predict<S: Simd>(&mut self, simd: S, sheet: &Sheet, column: usize, max: i32) {
        let (pixel, west, north) = (sheet.at(column), sheet.components, sheet.stride());
        let (cells, at) = (sheet.cells.as_slice(), pixel + self.index);
        let mut means = [0.0; 16];
        for (mean, &plane) in means.iter_mut().zip(&self.planes) {
            let at = at.wrapping_add(plane);
            *mean = (cells[at - west].sample + cells[at - north].sample) * 0.5;
        }
        for (taps, offsets) in self.taps.iter_mut().zip(self.offsets.chunks(8)) {
            for (tap, &(offset, plane)) in taps.0.iter_mut().zip(offsets) {
                *tap = cells[at.wrapping_add(offset)].sample - means[plane % 16];
            }
        }
        self.mean = means[0];

        // The windows are blended by how well each has done nearby.
        let [left, above, right] = [0, 1, 2].map(|along| self.trails[column + along]);
        let trail: Trail = std::array::from_fn(|part| {
            left[part] * 0.375 + above[part] * 0.25 + right[part] * 0.375
        });
        self.trails[column + 1] = trail;
        let (mut sum, mut trust) = (0.0, 0.0);
        for ((window, prediction), error) in
            self.windows.iter_mut().zip(&mut self.predictions).zip(trail)
        {
            *prediction =
                (self.mean + window.predict(simd, column, &self.taps)).clamp(0.0, max as f32);
            let weight = (trail[0] + 0.01) / (error + 0.01);
            let weight = (weight * weight).clamp(1e-3, 1e3);
            (sum, trust) = (sum + *prediction * weight * weight, trust + weight * weight);
        }
        self.blend = sum / trust;

        let cell = |left: isize, up: usize| {
            cells[(at - up * north).wrapping_add_signed(-left * west as isize)]
        };
        let [w, n, nw, ne, ww, nn] =
            [(1, 0), (0, 1), (1, 1), (-1, 1), (2, 0), (0, 2)].map(|(left, up)| cell(left, up));
        let ring = [(2, 1), (1, 2), (-1, 2), (-2, 1)].map(|(left, up)| cell(left, up).error);
        let guide =
            |which: usize, back: usize| cells[at.wrapping_add(self.guides[which]) - back].error;
        let last = self.predictions[self.windows.len() - 1];
        let sizes = [
            Eight([
                (w.error + n.error) * 0.15
                    + (nw.error + ne.error) * 0.08
                    + trail[MAX_WINDOWS] * 0.54,
                w.error + n.error,
                nw.error + ne.error,
                (ww.error + nn.error + (ring[0] + ring[1]) + (ring[2] + ring[3])) * 0.25,
                trail[MAX_WINDOWS + 1],
                trail[0].sqrt(),
                (self.blend - self.mean).abs() + (self.predictions[0] - last).abs(),
                (self.predictions[0] - last).abs()
                    + (self.predictions[self.windows.len() / 2] - last).abs(),
            ]),
            Eight([
                ((w.sample - nw.sample).abs()
                    + (n.sample - ne.sample).abs()
                    + (n.sample - nw.sample).abs())
                    * 0.25,
                ((w.sample - ww.sample).abs() + (n.sample - nn.sample).abs()) * 0.25,
                guide(0, 0),
                (guide(0, west) + guide(0, north) + guide(0, north - west)) * 0.5,
                guide(1, 0),
                (guide(1, west) + guide(1, north) + guide(1, north - west)) * 0.5,
                self.blend.min(max as f32 - self.blend).sqrt() * 0.25,
                0.0,
            ]),
        ];
        self.log_scale = self.scale.estimate(simd, &sizes);
        self.keys =
            contexts::keys(sheet, pixel, self.index, self.before, (self.log_scale + 4.0) as i32);
    }

    /// Sets the mixer's question: which of the bins of `2^shift` values from `first` on.
    #[inline(always)]
    fn ask(&mut self, first: i32, shift: u32, is_fine: bool, open: u32) {
        let question = &mut self.mixer.question;
        let per_bin = 1.0 / (1 << shift) as f32;
        let sharpness = exp2(-self.log_scale) * (1 << shift) as f32 * t!("sharp", 0.33);
        let peaks = [self.blend, self.predictions[0], self.predictions[1], self.predictions[2]];
        question.curves = peaks
            .map(|peak| Curve { peak: (peak - first as f32 + 0.5) * per_bin - 0.5, sharpness });
        let half_octaves = (self.log_scale * 2.0 + 8.0) as i32;
        // The first table corrects the curves' shape.
        let quarters = (question.curves[0].peak * 4.0).clamp(0.0, 128.0) as i32;
        self.keys[0] = (hash(half_octaves as u32, if is_fine { -1 } else { quarters }), first);
        for (place, (context, anchor)) in question.places.iter_mut().zip(self.keys) {
            let start =
                (context ^ context >> 15).wrapping_add(shift).wrapping_mul(0x2c1b_3c6d) >> 8;
            *place = start.wrapping_add_signed((first - anchor) >> shift) as usize;
        }
        (question.mixer, question.open) =
            (usize::from(is_fine) << 5 | half_octaves.min(31) as usize, open);
    }

    /// Mixes, codes and learns one choice among `8 N` bins.
    #[inline(always)]
    fn choose<const N: usize>(&mut self, coder: &mut impl BitCoder, bin: i32) -> i32 {
        let bin = {
            mix::<N>(self.level, &mut self.mixer);
            self.mixer.code(coder, bin as usize)
        };
        learn::<N>(self.level, &mut self.mixer, bin);
        bin as i32
    }

    /// Codes the sample in a column, from 0 to `max` and none of `excluded`, and notes it in the sheet.
    pub fn code(
        &mut self,
        coder: &mut impl BitCoder,
        sheet: &mut Sheet,
        column: usize,
        (value, max): (i32, i32),
        excluded: &[i32],
    ) -> i32 {
        self.prepare(sheet, column, max);
        // Bins are as narrow as lets them cover the likely values. The outer two hold all others.
        let shift = (self.log_scale - t!("win", 0.5)).max(0.0) as u32;
        let first = ((self.blend + 0.5) as i32 >> shift) - BINS as i32 / 2;
        let open = |first: i32, shift: u32, count: i32| {
            let (low, high) =
                ((-first).clamp(0, count), ((max >> shift) - first + 1).clamp(0, count));
            let open = ((1u64 << high) - (1u64 << low)) as u32;
            let excluded = excluded
                .iter()
                .map(|other| other - first)
                .filter(|bin| shift == 0 && (1..BINS as i32 - 1).contains(bin));
            Some(excluded.fold(open, |open, bin| open & !(1 << bin)))
                .filter(|&rest| rest != 0)
                .unwrap_or(open.max(1))
        };
        self.ask(first << shift, shift, false, open(first, shift, BINS as i32));
        let wanted = (value >> shift) - first;
        let bin = match self.choose::<4>(coder, wanted.clamp(0, BINS as i32 - 1)) {
            0 => -(self.escapes.code(coder, wanted.unsigned_abs()).min(1 << 16) as i32),
            31 => 31 + self.escapes.code(coder, (wanted - 31) as u32).min(1 << 16) as i32,
            bin => bin,
        };
        // Only damage can leave the range.
        let mut found = (first + bin).clamp(0, max >> shift) << shift;
        if shift > 0 {
            let fine = shift.min(FINE_BITS);
            found = (found + (coder.code_raw((value >> fine) as u32, shift - fine) << fine) as i32)
                .min(max);
            self.ask(found, 0, true, open(found, 0, 1 << fine));
            found += if fine <= 3 {
                self.choose::<1>(coder, value - found)
            } else {
                self.choose::<4>(coder, value - found)
            };
        }
        self.finish(sheet, column, found as f32);
        found
    }

    fn prepare(&mut self, sheet: &Sheet, column: usize, max: i32) {
        dispatch!(self.level, simd => self.predict(simd, sheet, column, max));
    }

    fn finish(&mut self, sheet: &mut Sheet, column: usize, sample: f32) {
        let (at, error) = (sheet.at(column) + self.index, (sample - self.blend).abs());
        sheet.cells[at] = Cell { sample, error };
        let trail = &mut self.trails[column + 1];
        for (trail, prediction) in trail.iter_mut().zip(self.predictions) {
            *trail +=
                ((sample - prediction) * (sample - prediction) + 1e-6 - *trail) * t!("t0", 0.12);
        }
        trail[MAX_WINDOWS] += (error + 1e-6 - trail[MAX_WINDOWS]) * t!("t1", 0.25);
        trail[MAX_WINDOWS + 1] += (error + 1e-6 - trail[MAX_WINDOWS + 1]) * t!("t2", 0.05);

        let scale = exp2(self.log_scale);
        let importance = 1.0
            / ((scale * t!("ia", 1.0) + t!("ic", 0.3) + t!("ig", 0.0) * trail[MAX_WINDOWS + 1])
                * (scale + error * t!("ib", 0.5) + t!("ic", 0.3)));
        let importance = importance * t!("ik", 1.0);
        // The slope for a t distribution with six degrees of freedom. Rounding adds a little error.
        let spread = (error * error + t!("rnd", 0.0)) / (scale * scale);
        let slope = 7.0 * spread / (6.0 + spread) - 1.0;
        dispatch!(self.level, simd => {
            self.windows.iter_mut().for_each(|window| window.learn(&self.taps, sample - self.mean, importance));
            self.scale.learn(simd, if self.log_scale <= -4.0 { slope.max(0.0) } else { slope });
        });
    }
}

fn mix<const N: usize>(level: Level, mixer: &mut Softmax) {
    dispatch!(level, simd => mixer.mix::<_, N>(simd));
}

fn learn<const N: usize>(level: Level, mixer: &mut Softmax, bin: usize) {
    dispatch!(level, simd => mixer.learn::<_, N>(simd, bin));
}
