//! The recipe: which components a tile has, and how its samples follow from them.

use imgz_raster::Shape;

use super::Bits;

#[derive(Clone, Copy)]
pub struct Component {
    pub max: u16,
    pub is_noise: bool,
    channel: usize,
}

struct Channel {
    shift: u32,
    shared: u64,
    base: u64,
    low_widths: Vec<u32>,
    /// What each value of the top component stands for.
    tops: Vec<u64>,
}

pub struct Recipe {
    palette: Vec<u64>,
    /// None repeats the one before.
    channels: Vec<Option<Channel>>,
}

fn read_channel(bits: &mut Bits<'_>, shape: Shape) -> Channel {
    let (depth, shift) = (8 * shape.sample_type().size() as u32, bits.ue(0));
    let (shared, base) = (bits.u(shift), bits.u(depth - shift));
    let low_bits =
        if depth <= 16 && !shape.sample_type().is_float() { 0 } else { bits.u(6) as u32 };
    let parts = low_bits.div_ceil(11);
    let (max, is_set, mut tops, mut octave) = (bits.u(depth.min(16)), bits.flag(), vec![0], 0);
    while tops.len() as u64 <= max {
        let (mut gap, mut more) = (1, 0);
        if is_set {
            octave += bits.se(0);
            (gap, more) = (1 << octave | bits.u(octave as u32), bits.ue(0));
        }
        (0..=more).for_each(|_| tops.push(tops[tops.len() - 1] + gap));
    }
    Channel {
        shift,
        shared,
        base,
        low_widths: (0..parts).map(|i| (low_bits + i) / parts).collect(),
        tops,
    }
}

impl Recipe {
    pub fn read(bits: &mut Bits<'_>, shape: Shape) -> Self {
        let pixel = shape.channels() * shape.sample_type().size();
        if shape.channels() > 1 && pixel <= 8 && bits.flag() {
            let palette = (0..=bits.u(8)).map(|_| bits.u(8 * pixel as u32)).collect();
            return Self { palette, channels: Vec::new() };
        }
        let channel = |index| (index == 0 || !bits.flag()).then(|| read_channel(bits, shape));
        Self { palette: Vec::new(), channels: (0..shape.channels()).map(channel).collect() }
    }

    pub fn components(&self) -> Vec<Component> {
        if let Some(max) = self.palette.len().checked_sub(1) {
            return vec![Component { max: max as u16, is_noise: false, channel: 0 }];
        }
        let (mut tops, mut noise) = (Vec::new(), Vec::new());
        for (channel, stored) in self.channels.iter().enumerate() {
            let Some(stored) = stored else { continue };
            let max = (stored.tops.len() - 1) as u16;
            tops.extend((max > 0).then_some(Component { max, is_noise: false, channel }));
            let part = |width: &u32| Component { max: (1 << width) - 1, is_noise: true, channel };
            noise.extend(stored.low_widths.iter().map(part));
        }
        if self.channels.len() <= 4 && tops.get(2).is_some_and(|third| third.channel == 2) {
            tops.swap(0, 1);
        }
        [tops, noise].concat()
    }

    /// The tile's bytes, from its planes in coding order.
    pub fn restore(&self, shape: Shape, planes: &[Vec<u16>]) -> Vec<u8> {
        let (components, kind, mut bytes) = (self.components(), shape.sample_type(), Vec::new());
        let area = shape.width() * shape.height();
        for (frame, at) in
            (0..shape.frames()).flat_map(|frame| (0..area).map(move |at| (frame, at)))
        {
            let value = |component: usize| planes[frame * components.len() + component][at];
            if !self.palette.is_empty() {
                let colour = self.palette[usize::from(value(0))].to_le_bytes();
                bytes.extend(&colour[..shape.channels() * kind.size()]);
            }
            let mut sample = 0;
            for (index, channel) in self.channels.iter().enumerate() {
                if let Some(Channel { shift, shared, base, low_widths, tops }) = channel {
                    let mut parts = (0..components.len())
                        .filter(|&at| components[at].channel == index)
                        .map(value);
                    let top =
                        if tops.len() > 1 { tops[usize::from(parts.next().unwrap())] } else { 0 };
                    let append =
                        |key: u64, (width, part): (&u32, u16)| key << width | u64::from(part);
                    let mut key = low_widths.iter().zip(parts).fold(top, append) + base;
                    let sign = 1 << (8 * kind.size() as u32 - 1 - shift);
                    if kind.is_signed() || kind.is_float() {
                        key ^= sign;
                    }
                    if kind.is_float() && key & sign != 0 {
                        key ^= sign - 1;
                    }
                    sample = (key << shift) + shared;
                }
                bytes.extend(&sample.to_le_bytes()[..kind.size()]);
            }
        }
        bytes
    }
}
