//! Predictors that weigh gradients, as given in Cooper's "Exclusive-or preprocessing and dictionary
//! coding of continuous-tone images", section 4.1. Thresholds are those for 8-bit samples.

use crate::Neighbours;

/// LOCO-I's median edge detector (formula 13).
#[inline]
pub(crate) fn med(&Neighbours { w, n, nw, .. }: &Neighbours) -> i32 {
    (w + n - nw).max(w.min(n)).min(w.max(n))
}

/// The gradient edge detector (formulas 14 to 16): `smooth` unless an edge is found.
#[inline]
pub(crate) fn ged(&Neighbours { w, ww, n, nw, nn, .. }: &Neighbours, smooth: i32) -> i32 {
    let vertical = (nw - w).abs() + (nn - n).abs();
    let horizontal = (ww - w).abs() + (nw - n).abs();
    match vertical - horizontal {
        9.. => w,
        ..-8 => n,
        _ => smooth,
    }
}

/// CALIC's gradient-adjusted predictor, which is also [`Named::Gap`](crate::Named::Gap).
#[inline]
pub fn gap(&Neighbours { w, ww, n, nw, ne, nn, nne, .. }: &Neighbours) -> i32 {
    let horizontal = (w - ww).abs() + (n - nw).abs() + (n - ne).abs();
    let vertical = (w - nw).abs() + (n - nn).abs() + (ne - nne).abs();
    let along = if vertical > horizontal { w } else { n };
    let energy = (vertical - horizontal).abs();
    // The share of the sample along the edge, in quarters; all else is in sixteenths.
    let share = i32::from(energy > 8) + i32::from(energy > 32) + 2 * i32::from(energy > 80);
    ((2 * (w + n) + ne - nw) * (4 - share) + 4 * along * share + 8) >> 4
}

/// The accurate gradient selection predictor (formulas 23 to 31).
#[inline]
pub(crate) fn agsp(around: &Neighbours) -> i32 {
    let &Neighbours { w, ww, n, nw, nww, ne, nn, nnw, nne, .. } = around;
    let d = |a: i32, b: i32| (a - b).abs();
    let horizontal = 2 * (d(w, ww) + d(n, nw) + d(n, ne)) + d(nn, nnw) + d(nn, nne) + d(nw, nww);
    let vertical = 2 * (d(w, nw) + d(n, nn)) + d(ne, nne) + d(ww, nww) + d(nw, nnw);
    let rising = 2 * (d(n, w) + d(n, nne)) + d(nw, ww) + d(nw, nn);
    let falling = 2 * (d(w, nww) + d(n, nnw)) + d(ne, nn);
    blend(around, [horizontal / 9 + 1, vertical / 7 + 1, rising / 6 + 1, falling / 5 + 1])
}

/// Gradient-based selection and weighting (formulas 32 to 39).
#[inline]
pub(crate) fn gbsw(around: &Neighbours) -> i32 {
    let &Neighbours { w, ww, n, nw, nww, ne, nn, nnw, nnww, nne, .. } = around;
    let d = |a: i32, b: i32| (a - b).abs();
    let horizontal = 2 * (d(w, ww) + d(n, nw) + d(nw, nww) + d(n, ne)) + d(nn, nnw) + d(nn, nne);
    let vertical = 2 * (d(n, nn) + d(w, nw) + d(nw, nnw) + d(ne, nne)) + d(ww, nww) + d(nww, nnww);
    let rising = 2 * (d(ww, nw) + d(n, nne)) + d(w, n) + d(nw, nn);
    let falling = 2 * (d(w, nww) + d(n, nnw)) + d(nw, nnww) + d(ne, nn);
    blend(around, [(horizontal + 5) / 10, (vertical + 5) / 10, (rising + 3) / 6, (falling + 3) / 6])
}

/// Formula 31: the samples in the two calmest directions, each weighted by the other's energy.
#[inline]
fn blend(&Neighbours { w, n, ne, nw, .. }: &Neighbours, energies: [i32; 4]) -> i32 {
    // The direction rides in the low bits, so that ties go to the earlier one.
    let [a, b, c, d] = [0, 1, 2, 3].map(|direction| energies[direction] << 2 | direction as i32);
    let first = a.min(b).min(c.min(d));
    let second = a.min(b).max(c.min(d)).min(a.max(b).min(c.max(d)));
    let value = |key: i32| i64::from([w, n, ne, nw][key as usize % 4]);
    let (low, high) = if second >> 2 == 0 { (1, 1) } else { (first >> 2, second >> 2) };
    let (low, high) = (i64::from(low), i64::from(high));
    ((high * value(first) + low * value(second) + (low + high) / 2) / (low + high).max(1)) as i32
}
