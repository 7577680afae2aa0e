use super::{Bits, Layout, signed};

fn run(bytes: &mut Bits<'_>, count: usize, is_noise: bool, extras: &[u16]) -> Vec<u16> {
    let mut bits = bytes.sized().iter().flat_map(|byte| (0..8).map(move |bit| byte >> bit & 1));
    let mut unary = || bits.position(|bit| bit == 1).unwrap() as u32;
    let mut word = || u32::from_le_bytes(bytes.bytes(4).try_into().unwrap());
    let (mut numbers, mut width, mut extras) = (Vec::new(), 0, extras.iter());
    while numbers.len() < count {
        let code = unary();
        if code == 3 {
            let mask = word();
            numbers.extend(
                (0..32).map(|at| if mask >> at & 1 == 1 { extras.next().unwrap() + 1 } else { 0 }),
            );
            continue;
        }
        width += signed(code - u32::from(code > 3));
        let mut block =
            [0; 32].map(|_| if width > 0 && !is_noise { unary() << (width - 1) } else { 0 });
        for bit in 0..width - 1 {
            let low = word();
            (0..32).for_each(|at| block[at] |= (low >> at & 1) << bit);
        }
        numbers.extend(block.map(|number| number as u16));
    }
    numbers
}

pub fn decode(bytes: &mut Bits<'_>, layout: &Layout) -> Vec<Vec<u16>> {
    let (width, height, count) = (layout.width, layout.height, layout.components.len());
    let choices = bytes.bytes(count);
    let mut values = vec![Vec::<u16>::new(); count * layout.frames];
    let mut planes = values.clone();
    for top in (0..height).step_by(32) {
        for (plane, values) in values.iter_mut().enumerate() {
            let (base, blend) = (choices[plane % count] / 4, choices[plane % count] % 4);
            let is_noise = layout.components[plane % count].is_noise;
            let extras = match bytes.varint() {
                0 => Vec::new(),
                extras => run(bytes, extras, false, &[]),
            };
            let places = top * width..height.min(top + 32) * width;
            for (at, number) in places.clone().zip(run(bytes, places.len(), is_noise, &extras)) {
                let outside = if base == 0 { 0 } else { 32_768 };
                let back = |distance: usize| {
                    i32::from(at.checked_sub(distance).map_or(outside, |at| values[at]))
                };
                let (west, north, north_west) = (back(1), back(width), back(width + 1));
                let edge = west + north - north_west.clamp(west.min(north), west.max(north));
                let blends = [edge, (edge + (west + north) / 2 + 1) / 2, (west + north + 1) / 2];
                let prediction = if at % width == 0 { north } else { blends[usize::from(blend)] };
                values.push(if is_noise {
                    north as u16 ^ number
                } else {
                    (prediction + signed(number.into())) as u16
                });
                let earlier = |distance: usize| u32::from(planes[plane - distance][at]);
                let base = match base {
                    0 => 0,
                    3 => (earlier(1) + earlier(2)).div_ceil(2) ^ 32_768,
                    distance => earlier(distance.into()) ^ 32_768,
                };
                planes[plane].push(values[at].wrapping_add(base as u16));
            }
        }
    }
    assert!(bytes.rest().is_empty());
    planes
}
