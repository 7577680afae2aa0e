//! `cargo xtask samples`: small images of our own, for where the public sets are absent.
//!
//! Only correctly rounded arithmetic is used, so every platform draws the same bytes.

use anyhow::Result;

use crate::project::root;

pub fn run() -> Result<()> {
    let folder = root().join("corpus/samples");
    std::fs::create_dir_all(&folder)?;
    for (name, bytes) in samples() {
        std::fs::write(folder.join(name), &bytes)?;
        println!("corpus/samples/{name}: {} bytes", bytes.len());
    }
    Ok(())
}

fn samples() -> [(&'static str, Vec<u8>); 3] {
    [
        ("landscape.ppm", pnm("P6", 384, 256, 255, landscape)),
        ("scan.pgm", pnm("P5", 320, 320, 65535, |x, y| scan(x, y).to_be_bytes())),
        ("chart.ppm", pnm("P6", 360, 240, 255, chart)),
    ]
}

fn pnm<const N: usize>(
    magic: &str,
    width: u32,
    height: u32,
    max: u16,
    pixel: impl Fn(u32, u32) -> [u8; N],
) -> Vec<u8> {
    let mut file = format!("{magic}\n{width} {height}\n{max}\n").into_bytes();
    file.extend((0..width * height).flat_map(|at| pixel(at % width, at / width)));
    file
}

/// White noise from -1 to 1. The constants are SplitMix64's.
fn noise(x: u32, y: u32, seed: u32) -> f64 {
    let place = u64::from(seed) << 40 | u64::from(y) << 20 | u64::from(x);
    let mut bits = place.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    (bits >> 40) as f64 / f64::from(1 << 23) - 1.0
}

fn mix(from: f64, to: f64, part: f64) -> f64 {
    from + (to - from) * part.clamp(0.0, 1.0)
}

fn blend(from: [f64; 3], to: [f64; 3], part: f64) -> [f64; 3] {
    std::array::from_fn(|channel| mix(from[channel], to[channel], part))
}

/// Smooth noise with detail at five scales, the largest of them 1.
fn fractal(x: f64, y: f64, seed: u32) -> f64 {
    let octave = |octave: u32| {
        let scale = f64::from(1 << octave);
        let (x, y) = (x * scale, y * scale);
        let ease = |at: f64| at.fract() * at.fract() * (3.0 - 2.0 * at.fract());
        let corner = |right, down| noise(x as u32 + right, y as u32 + down, seed * 8 + octave);
        let row = |down| mix(corner(0, down), corner(1, down), ease(x));
        mix(row(0), row(1), ease(y)) / scale
    };
    (0..5).map(octave).sum()
}

/// Ridges under clouds, with a sensor's grain.
fn landscape(column: u32, row: u32) -> [u8; 3] {
    const RIDGES: [(f64, [f64; 3]); 4] = [
        (105.0, [128.0, 142.0, 172.0]),
        (140.0, [84.0, 110.0, 122.0]),
        (180.0, [58.0, 96.0, 62.0]),
        (222.0, [112.0, 126.0, 52.0]),
    ];
    let (x, y) = (f64::from(column), f64::from(row));
    let sky = blend([72.0, 124.0, 204.0], [236.0, 214.0, 190.0], y / 130.0);
    let mut colour = blend(sky, [244.0, 242.0, 240.0], fractal(x / 90.0, y / 28.0, 1));
    for (nearness, (height, ground)) in (1..).zip(RIDGES) {
        let near = f64::from(nearness);
        let crest = height + fractal(x / 80.0, 0.0, 1 + nearness) * 36.0 / near;
        let light = 1.0 + fractal(x / 14.0, y / 9.0, 10 + nearness) * 0.06 * near;
        colour = blend(colour, ground.map(|value| value * light), (y - crest) / 1.5);
    }
    let grain = (noise(column, row, 200) + noise(column, row, 201)) * 1.5;
    [0, 1, 2]
        .map(|channel| (colour[channel as usize] + grain + noise(column, row, 202 + channel)) as u8)
}

/// A slice through a head-like phantom: 12 bits in 16, and nothing outside the field of view.
fn scan(column: u32, row: u32) -> u16 {
    let (x, y) = (f64::from(column), f64::from(row));
    let inside = |centre_x: f64, centre_y: f64, radius_x: f64, radius_y: f64| {
        let (across, down) = ((x - centre_x) / radius_x, (y - centre_y) / radius_y);
        (1.0 - (across * across + down * down).sqrt()) * radius_x / 2.0
    };
    if inside(160.0, 160.0, 158.0, 158.0) < 0.0 {
        return 0;
    }
    let mut density = mix(40.0, 1000.0, inside(160.0, 160.0, 116.0, 142.0));
    let bone = 2400.0 + fractal(x / 8.0, y / 8.0, 20) * 250.0;
    density = mix(density, bone, inside(160.0, 160.0, 108.0, 134.0));
    let tissue = 1100.0 + fractal(x / 24.0, y / 24.0, 21) * 120.0;
    density = mix(density, tissue, inside(160.0, 160.0, 98.0, 123.0));
    for centre in [142.0, 179.0] {
        density = mix(density, 820.0, inside(centre, 150.0, 11.0, 38.0));
    }
    (density + (noise(column, row, 210) + noise(column, row, 211)) * 9.0) as u16
}

/// Bars on a grid, over labels made of a few repeated glyphs.
fn chart(x: u32, y: u32) -> [u8; 3] {
    const INK: [u8; 3] = [40, 40, 48];
    const BARS: [[u8; 3]; 3] = [[52, 110, 190], [236, 140, 40], [70, 160, 96]];
    let is_plot = (30..350).contains(&x) && (10..=210).contains(&y);
    let is_label = (30..350).contains(&x) && (218..225).contains(&y) && x % 40 < 24
        || (6..24).contains(&x) && y < 215 && (7..14).contains(&(y % 40));
    let glyph = (noise(x / 6, y / 40, 220).abs() * 8.0) as u32;
    let (group, bar) = (x / 40, x % 40 / 8);
    let top = 110.0 + noise(group, bar, 221) * 80.0;
    if is_plot && (x == 30 || y == 210)
        || is_label && x % 6 < 5 && noise(x % 6, y % 40, glyph) > 0.0
    {
        INK
    } else if is_plot && group > 0 && bar < 3 && f64::from(y) > top {
        BARS[bar as usize]
    } else if is_plot && y % 40 == 10 {
        [216, 216, 222]
    } else {
        [255; 3]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_committed_samples_are_the_generated_ones_and_small() {
        for (name, bytes) in samples() {
            let committed = std::fs::read(root().join("corpus/samples").join(name)).unwrap();
            assert!(committed == bytes, "{name} differs: run `cargo xtask samples`");
            assert!(bytes.len() < 300_000, "{name}");
        }
    }
}
