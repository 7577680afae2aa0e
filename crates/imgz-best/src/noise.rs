//! The low bits of wide samples. They are stored nearly as they are, but a sample may repeat its
//! western or northern neighbour, as it does wherever the image is flat or masked.

use imgz_entropy::binary::{BitCoder, Counter};
use imgz_planes::Planes;

/// The highest bits of a new value have counters, in case they are not uniform.
const MODELLED_BITS: u32 = 6;

pub fn code(coder: &mut impl BitCoder, planes: &mut Planes) {
    let (width, count) = (planes.width(), planes.components().len());
    for component in (0..count).filter(|&at| planes.components()[at].is_noise).collect::<Vec<_>>() {
        let bits = planes.components()[component].max.ilog2() + 1;
        let mut repeats = [[Counter::EVEN; 2]; 32];
        let mut tree = [Counter::new(1 << 15, 60); 1 << MODELLED_BITS];
        for frame in 0..planes.frames() {
            let (plane, [guide, _]) = match component.checked_sub(1) {
                Some(before) => planes.plane_after(frame, component, [before; 2]),
                None => (planes.plane_mut(frame, component), [&[][..]; 2]),
            };
            for at in 0..plane.len() {
                if coder.is_overrun() {
                    return;
                }
                let back = |plane: &[u16], distance: usize| {
                    at.checked_sub(distance).and_then(|at| plane.get(at).copied())
                };
                let [west, north, north_west] =
                    [1, width, width + 1].map(|distance| back(plane, distance).unwrap_or(0));
                let follows = |distance| back(guide, 0) == back(guide, distance);
                let likeness = [
                    west == north,
                    west == north_west,
                    north == north_west,
                    follows(1),
                    follows(width),
                ];
                let repeats = &mut repeats
                    [likeness.into_iter().fold(0, |bits, bit| bits << 1 | usize::from(bit))];
                let value = plane[at];
                plane[at] = if learn(coder, &mut repeats[0], value == west) {
                    west
                } else if north != west && learn(coder, &mut repeats[1], value == north) {
                    north
                } else {
                    let (plain, mut node) = (bits.saturating_sub(MODELLED_BITS), 1);
                    for bit in (plain..bits).rev() {
                        node = node << 1
                            | u32::from(learn(
                                coder,
                                &mut tree[node as usize],
                                value >> bit & 1 == 1,
                            ));
                    }
                    ((node << plain | coder.code_raw(value.into(), plain)) - (1 << bits)) as u16
                };
            }
        }
    }
}

/// Codes a bit with a counter that has the longest memory: noise does not change its ways.
fn learn(coder: &mut impl BitCoder, counter: &mut Counter, bit: bool) -> bool {
    let bit = coder.code(bit, counter.probability());
    counter.update(bit, 1023);
    bit
}
