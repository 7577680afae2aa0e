//! What happens at each step of a band: which lanes are inside the image, and how cells are stored.

use imgz_simd::{LANES, Mask, Simd, Words};

use crate::band::{Band, LEAD, NORTH_EAST, Site, WEST, window};

/// The lanes that are inside the image at one step, and those that have yet to enter it.
#[derive(Clone, Copy)]
pub struct Edge<S: Simd> {
    pub inside: Mask<S>,
    before: Mask<S>,
}

impl<S: Simd> Edge<S> {
    #[inline(always)]
    pub fn new(simd: S, band: &Band, step: usize) -> Self {
        let lags = Words::places(simd) << 1;
        // Differences are held to the range of the lags, so that any width fits a lane.
        let near = |column: usize| step.saturating_sub(LEAD - 1 + column).min(2 * LANES) as i16;
        let (entered, left) = (near(0), near(band.width));
        let inside = lags.less(lags.same(entered.min(2 * band.rows as i16)))
            & lags.same(left - 1).less(lags);
        Self { inside, before: lags.same(entered - 1).less(lags) }
    }
}

/// The cells of the step just before. Loading one that was stored so lately, but from another
/// lane's place, would stall the CPU, so they are carried along.
#[derive(Clone, Copy)]
pub struct Recent<S: Simd> {
    pub west: Words<S>,
    pub north_east: Words<S>,
}

impl<S: Simd> Recent<S> {
    #[inline(always)]
    pub fn samples(simd: S, site: &Site<'_>, step: usize) -> Self {
        let cells = window(site.own, step);
        Self {
            west: Words::load(simd, &cells[WEST..]),
            north_east: Words::load(simd, &cells[NORTH_EAST..]),
        }
    }

    /// The means before a band's first step.
    #[inline(always)]
    pub fn first_means(simd: S, site: &Site<'_>) -> Self {
        let west = Words::splat(simd, 0);
        Self { west, north_east: west.after(site.mean_above()) }
    }

    /// Outside the image a cell repeats a neighbour: the north-eastern one on the left, else the
    /// western one.
    #[inline(always)]
    fn complete(self, new: Words<S>, edge: Option<Edge<S>>) -> Words<S> {
        match edge {
            Some(edge) => edge.inside.select(new, edge.before.select(self.north_east, self.west)),
            None => new,
        }
    }

    /// Stores a step's samples, and moves on to them.
    #[inline(always)]
    pub fn put_samples(
        &mut self,
        site: &mut Site<'_>,
        step: usize,
        new: Words<S>,
        edge: Option<Edge<S>>,
    ) {
        self.west = self.complete(new, edge);
        self.north_east = self.west.after(site.put_samples(step, self.west));
    }

    /// Moves on to a step's means.
    #[inline(always)]
    pub fn put_means(
        &mut self,
        site: &mut Site<'_>,
        step: usize,
        new: Words<S>,
        edge: Option<Edge<S>>,
    ) {
        self.west = self.complete(new, edge);
        self.north_east = self.west.after(site.put_means(step, self.west));
    }
}

/// Runs `$body` for each step of a band, with the step's number, its `Site` and its [`Edge`]. The
/// body is compiled twice, so that blocks wholly inside the image pay nothing for edges.
macro_rules! each_step {
    ($simd:expr, $band:expr, $plane:expr, $block:ident, $site:ident => $enter:expr, |$step:ident, $edge:ident| $body:expr) => {
        for $block in 0..$band.blocks() {
            let $site = &mut $plane.site($block);
            let () = $enter;
            let first = $block * $crate::band::BLOCK_STEPS;
            if $band.is_full($block) {
                for $step in (0..$crate::band::BLOCK_STEPS).map(|step| first + step) {
                    let $edge = None;
                    $body
                }
            } else {
                for $step in first..$band.steps().min(first + $crate::band::BLOCK_STEPS) {
                    let $edge = Some($crate::step::Edge::new($simd, $band, $step));
                    $body
                }
            }
        }
    };
}
pub(crate) use each_step;
