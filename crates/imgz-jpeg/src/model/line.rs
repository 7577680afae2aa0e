//! Codes one line of a component's blocks, plane by plane. Both directions take this one path.

use imgz_simd::Simd;
use imgz_simd::vector::prelude::*;

use super::coder::Coder;
use super::design::Design;
use super::guide::Guide;
use super::math::LANES;
use super::pass::{Pass, Step};
use super::planes::{Planes, lane_of};
use super::reach::{PLANES_IN, Reach, Reaches};
use super::sheet::{self, Area, GROUP, Sheet};
use super::taps::{CHUNK, CLASSES, Row};
use super::weights::{Start, Weights};

/// The planes of a diagonal do not depend on each other. They are coded together until they make
/// this many steps, so that even a narrow picture keeps the CPU busy.
const BATCH: usize = 16;

/// What is known of one component, in the picture that is being coded.
pub struct Track {
    pub class: usize,
    area: Area,
    first: Area,
    /// For each phase and target, the offsets of its signed taps and then of the others.
    offsets: Vec<[u32; CHUNK]>,
    spans: Vec<[usize; 3]>,
    /// For each phase and plane.
    guides: Vec<Guide>,
    /// For each plane, a bit for each guide that a tap reads.
    wanted: [u8; 64],
    /// The lines so far in this slice.
    lines: usize,
    /// For each phase, how many diagonals each group had.
    reaches: [Vec<usize>; 2],
    /// The DC values of the last line.
    dc: Vec<i16>,
}

/// What the lines of a part share.
#[derive(Default)]
pub struct Shared {
    pub weights: Vec<Weights>,
    /// The lines so far of each class.
    pub lines: [usize; CLASSES],
    /// The line in hand, with the diagonals that each group has.
    pub planes: Vec<Planes>,
    pub reaches: Vec<Reach>,
    pub reach_models: [Reaches; CLASSES],
    steps: Vec<Step>,
    groups: Vec<u16>,
}

impl Track {
    pub fn new(start: &Start, areas: &[Area], index: usize) -> Self {
        let (class, area, first) = (index.min(CLASSES - 1), areas[index], areas[0]);
        let (mut offsets, mut spans, mut guides) = (Vec::new(), Vec::new(), Vec::new());
        let mut wanted = [0; 64];
        for (target, (taps, _)) in start.taps[128 * class..][..128].iter().enumerate() {
            for tap in taps {
                if let Row::Guide(row) = tap.row {
                    wanted[target / 2] |= 1 << (row % 4);
                }
            }
        }
        for phase in 0..2 {
            for (target, (taps, means)) in start.taps[128 * class..][..128].iter().enumerate() {
                let offset = |tap| sheet::offset(areas, index, phase, target % 2 == 1, tap);
                let begin = offsets.len();
                offsets.extend(taps.as_chunks().0.iter().map(|taps| taps.map(offset)));
                spans.push([begin, begin + means / CHUNK, offsets.len()]);
            }
            if index > 0 {
                guides.extend(
                    (0..64).map(|plane| Guide::new(&first, &area, phase, plane, wanted[plane])),
                );
            }
        }
        let (reaches, dc) = Default::default();
        Self { class, area, first, offsets, spans, guides, wanted, lines: 0, reaches, dc }
    }

    /// Starts a slice on a sheet of zeros. With nothing above, the first DC values are uncertain.
    pub fn begin(&mut self, sheet: &mut Sheet<'_>) {
        self.lines = 0;
        self.reaches = [(); 2].map(|()| vec![1; self.area.groups()]);
        self.dc = vec![0; self.area.columns];
        for column in 0..self.area.columns {
            sheet.0[self.area.at(Row::History(0), 0, column as isize)] = 64.0;
        }
    }

    #[inline(always)]
    pub fn code<S: Simd>(
        &mut self,
        simd: S,
        (design, coder): (Design, &mut Coder<'_, '_>),
        sheet: &mut Sheet<'_>,
        shared: &mut Shared,
        quantiser: &[u16; 64],
    ) {
        let (area, phase) = (self.area, self.lines % 2);
        let is_learning = design.learns_from(shared.lines[self.class]);
        self.code_reaches(coder, sheet, shared);
        if coder.is_encoding() {
            self.subtract_dc(&mut shared.planes);
        }
        let Shared { steps, groups, planes, reaches, weights, .. } = shared;
        steps.resize(steps.len().max(area.groups() + BATCH), Step::default());
        groups.clear();
        groups.extend(0..area.groups() as u16);
        for diagonal in 0.. {
            groups.retain(|&group| reaches[usize::from(group)].diagonals > diagonal);
            let Some(&last) = groups.last() else { break };
            let range = PLANES_IN[diagonal]..PLANES_IN[diagonal + 1];
            for plane in range.clone().filter(|&plane| self.wanted[plane] != 0) {
                let (guide, which) =
                    (&self.guides[64 * phase + plane], (plane as u8, self.wanted[plane]));
                guide.fill(simd, sheet, (&self.first, &area), which, groups);
            }
            let in_batch = BATCH.div_ceil(groups.len());
            for parity in 0..2 {
                let weights = &mut weights[128 * self.class + parity..];
                let in_last = (area.columns + 1 - parity) / 2 - LANES * usize::from(last);
                for first in range.clone().step_by(in_batch) {
                    let batch = first..range.end.min(first + in_batch);
                    let steps = &mut steps[..batch.len() * groups.len()];
                    for (plane, steps) in batch.clone().zip(steps.chunks_mut(groups.len())) {
                        let pass = self.pass(plane, parity, groups, quantiser);
                        pass.forecast(simd, sheet, &weights[2 * plane], steps);
                        if in_last < LANES {
                            steps[groups.len() - 1].curve.silence(simd, in_last);
                        }
                        if coder.is_encoding() {
                            for (step, &group) in steps.iter_mut().zip(&*groups) {
                                step.value.set(planes[usize::from(group)].get(simd, plane, parity));
                            }
                        }
                    }
                    coder.steps(simd, steps);
                    for (plane, steps) in batch.zip(steps.chunks_mut(groups.len())) {
                        if !coder.is_encoding() {
                            for (step, &group) in steps.iter().zip(&*groups) {
                                planes[usize::from(group)].set(plane, parity, step.value.get(simd));
                            }
                        }
                        if is_learning {
                            let pass = self.pass(plane, parity, groups, quantiser);
                            pass.learn(simd, sheet, &mut weights[2 * plane], steps);
                        }
                        let place = (diagonal, plane, parity as isize);
                        self.record(simd, sheet, place, quantiser[plane].into(), groups, steps);
                    }
                }
            }
            if diagonal == 0 {
                self.add_dc(sheet, planes, quantiser[0].into());
            }
        }
        self.lines += 1;
        shared.lines[self.class] += 1;
    }

    /// Codes how far each group reaches, and clears what the line before last left beyond that.
    fn code_reaches(
        &mut self,
        coder: &mut Coder<'_, '_>,
        sheet: &mut Sheet<'_>,
        shared: &mut Shared,
    ) {
        let (phase, mut left) = (self.lines % 2, None);
        for (group, reach) in shared.reaches[..self.area.groups()].iter_mut().enumerate() {
            let above = self.reaches[1 - phase][group];
            let above = if self.lines == 0 { left.unwrap_or(8) } else { above };
            shared.reach_models[self.class].code(coder, [above, left.unwrap_or(above)], reach);
            let reach = reach.diagonals;
            left = Some(reach);
            let stale = std::mem::replace(&mut self.reaches[phase][group], reach);
            for plane in PLANES_IN[reach] as u8..PLANES_IN[stale] as u8 {
                for row in [Row::Value(plane), Row::Miss(plane)] {
                    for parity in 0..2 {
                        sheet.0[self.area.at(row, phase, parity) + LANES * group..][..LANES]
                            .fill(0.0);
                    }
                }
            }
        }
    }

    /// DC is coded less the value above it, or in a first line less the one on its left.
    fn subtract_dc(&self, planes: &mut [Planes]) {
        let mut left = 0;
        for (column, &above) in self.dc.iter().enumerate() {
            let dc = &mut planes[column / GROUP].0[0][lane_of(column % GROUP)];
            (left, *dc) = (*dc, dc.wrapping_sub(if self.lines == 0 { left } else { above }));
        }
    }

    fn add_dc(&mut self, sheet: &mut Sheet<'_>, planes: &mut [Planes], step_size: f32) {
        let (mut left, phase) = (0, self.lines % 2);
        for (column, above) in self.dc.iter_mut().enumerate() {
            let dc = &mut planes[column / GROUP].0[0][lane_of(column % GROUP)];
            *dc = dc.wrapping_add(if self.lines == 0 { left } else { *above });
            let rise = if column == 0 { 0 } else { dc.wrapping_sub(left) };
            sheet.0[self.area.at(Row::Rise, phase, column as isize)] = f32::from(rise) * step_size;
            if self.lines == 0 {
                sheet.0[self.area.at(Row::Value(0), phase, column as isize)] = 0.0;
            }
            (left, *above) = (*dc, *dc);
        }
    }

    #[inline(always)]
    fn pass<'a>(
        &'a self,
        plane: usize,
        parity: usize,
        groups: &'a [u16],
        quantiser: &[u16; 64],
    ) -> Pass<'a> {
        let [begin, middle, end] = self.spans[self.lines % 2 * 128 + 2 * plane + parity];
        let taps = [&self.offsets[begin..middle], &self.offsets[middle..end]];
        Pass { taps, groups, per_step: 1.0 / f32::from(quantiser[plane]) }
    }

    /// Puts the steps' values and misses where later taps find them.
    #[inline(always)]
    fn record<S: Simd>(
        &self,
        simd: S,
        sheet: &mut Sheet<'_>,
        (diagonal, plane, parity): (usize, usize, isize),
        step_size: f32,
        groups: &[u16],
        steps: &[Step],
    ) {
        let at = |row| self.area.at(row, self.lines % 2, parity);
        let (values, misses) = (at(Row::Value(plane as u8)), at(Row::Miss(plane as u8)));
        let (history, recent) =
            (at(Row::History(plane as u8)), at(Row::Recent(diagonal as u8 % 2)));
        let (before, kept) = match plane {
            0 => (recent, 0.0),
            _ if plane == PLANES_IN[diagonal] => (at(Row::Recent(1 - diagonal as u8 % 2)), 0.6),
            _ => (recent, 1.0),
        };
        let fade = 0.7;
        for (step, &group) in steps.iter().zip(groups) {
            let (value, at) = (step.value.get(simd), LANES * usize::from(group));
            let miss = (value - step.curve.mean.get(simd)) * step_size;
            sheet.set(values + at, value * step_size);
            sheet.set(misses + at, miss);
            // The constant keeps what fades away from subnormal numbers, which are slow.
            let share = miss.abs() * 0.25 + 1.0 / 4096.0;
            sheet.set(history + at, sheet.get(simd, history + at) * fade + share);
            sheet.set(recent + at, sheet.get(simd, before + at) * kept + share);
        }
    }
}
