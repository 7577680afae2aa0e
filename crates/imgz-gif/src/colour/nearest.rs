use super::channels;

const LANES: usize = 8;

/// A palette laid out for finding the nearest colour, eight at a time.
#[derive(Debug, Clone)]
pub(crate) struct Nearest {
    groups: Vec<[[f32; LANES]; 3]>,
}

impl Nearest {
    pub fn new(palette: &[u32]) -> Self {
        // Spare lanes hold a colour too far away to win.
        let mut groups = vec![[[1e6; LANES]; 3]; palette.len().div_ceil(LANES)];
        for (index, &pixel) in palette.iter().enumerate() {
            for (lanes, value) in groups[index / LANES].iter_mut().zip(channels(pixel)) {
                lanes[index % LANES] = value;
            }
        }
        Self { groups }
    }

    /// The index of the nearest colour, and its squared distance to within 0.004%.
    pub fn find(&self, colour: [f32; 3]) -> (u8, f32) {
        // The index rides in the low bits of the distance, so that one minimum finds both. Adding 1
        // keeps an exact match clear of subnormal numbers, which are slow.
        let mut least = [f32::MAX; LANES];
        let mut index: [u32; LANES] = std::array::from_fn(|lane| lane as u32);
        for [r, g, b] in &self.groups {
            for lane in 0..LANES {
                let (r, g, b) = (r[lane] - colour[0], g[lane] - colour[1], b[lane] - colour[2]);
                let tagged =
                    f32::from_bits((r * r + g * g + b * b + 1.0).to_bits() & !255 | index[lane]);
                least[lane] = if tagged < least[lane] { tagged } else { least[lane] };
                index[lane] += LANES as u32;
            }
        }
        let least = least.into_iter().map(f32::to_bits).fold(u32::MAX, u32::min);
        (least as u8, f32::from_bits(least & !255) - 1.0)
    }
}
