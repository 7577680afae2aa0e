//! The neighbours that a predictor reads.

use crate::least_squares::MAX_EIGHTS;

/// Layers kept: the one being coded and two before it.
pub const LAYERS: usize = 3;

/// A place relative to a sample: columns to the right, rows down, components on, and layers back.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Tap {
    pub dx: isize,
    pub dy: isize,
    pub component: isize,
    pub back: usize,
}

impl Tap {
    /// The next place in its plane on the way to the western neighbour. A predictor sees each tap
    /// less its parent: such differences are nearly independent, so that a fit converges quickly.
    pub fn parent(self) -> Self {
        match (self.dx, self.dy) {
            (0, -1..=1) | (-1, -1) => Self { dx: -1, dy: 0, ..self },
            (dx, dy) if dy.abs() > dx.abs() => Self { dy: dy - dy.signum(), ..self },
            (dx, _) => Self { dx: dx - dx.signum(), ..self },
        }
    }
}

/// The taps of one component of `count`, the most useful first, given how many layers come before.
pub fn taps(component: usize, count: usize, earlier_layers: usize) -> Vec<Tap> {
    let mut ranked = Vec::new();
    for (back, other) in (0..=earlier_layers.min(LAYERS - 1))
        .flat_map(|back| (0..count).map(move |other| (back, other)))
    {
        for (dy, dx) in (-5..=5isize).flat_map(|dy| (-5..=5isize).map(move |dx| (dy, dx))) {
            let distance = (dx * dx + dy * dy) as usize;
            let is_known = back > 0 || (dy, dx, other) < (0, 0, component);
            // Roughly how little a tap is worth. Another plane counts as further away.
            let rank = match (back, other.cmp(&component)) {
                (0, std::cmp::Ordering::Equal) => 4 * distance,
                (0, std::cmp::Ordering::Less) => 5 * distance + other,
                (0, std::cmp::Ordering::Greater) => 8 * distance + 8 + other,
                (1, std::cmp::Ordering::Equal) => 7 * distance + 1,
                (_, std::cmp::Ordering::Equal) => 12 * distance + 15,
                (1, std::cmp::Ordering::Less) => 12 * distance + 9,
                _ => continue,
            };
            if is_known && (dx, dy) != (-1, 0) {
                ranked.push((
                    rank,
                    Tap { dx, dy, component: other as isize - component as isize, back },
                ));
            }
        }
    }
    ranked.sort_by_key(|&(rank, tap)| (rank, -tap.dy));
    ranked.into_iter().map(|(_, tap)| tap).take(8 * MAX_EIGHTS).collect()
}

/// The two places whose errors tell most about a sample's.
pub fn guides(component: usize, count: usize, earlier_layers: usize) -> [Tap; 2] {
    let plane = |component, back| Tap { dx: 0, dy: 0, component, back };
    // Without an earlier component, the other components' errors on the left serve.
    let left = |on: usize| Tap { dx: -1, ..plane(on.min(count - 1 - component) as isize, 0) };
    match (component, earlier_layers) {
        (0, 0) => [left(1), left(2)],
        (0, _) => [plane(0, 1), left(1)],
        (1, 0) => [plane(-1, 0), left(1)],
        (_, 0) => [plane(-1, 0), plane(-2, 0)],
        _ => [plane(-1, 0), plane(0, 1)],
    }
}
