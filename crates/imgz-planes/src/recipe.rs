//! The stored form of what splitting found.

use imgz_bits::{BitReader, BitWriter, BitsError};
use imgz_raster::Shape;

use crate::channel::{Channel, Mapping, Order, Top};
use crate::fields::{read_wide, write_wide};
use crate::{is_narrow, palette, value_set};

#[derive(Debug, Clone)]
pub enum Recipe {
    Channels(Vec<Channel>),
    /// Whole pixels as little-endian numbers. One plane holds their indices.
    Palette(Vec<u64>),
}

impl Default for Recipe {
    fn default() -> Self {
        Self::Channels(Vec::new())
    }
}

impl Recipe {
    pub fn write(&self, shape: Shape, out: &mut Vec<u8>) {
        let depth = shape.sample_type().size() as u32 * 8;
        let mut bits = BitWriter::new(out);
        if palette::suits(shape) {
            bits.write_bit(matches!(self, Self::Palette(_)));
        }
        match self {
            Self::Palette(colours) => {
                bits.write(colours.len() as u32 - 1, 8);
                for &colour in colours {
                    write_wide(&mut bits, colour, depth * shape.channels() as u32);
                }
            }
            Self::Channels(channels) => {
                for (index, channel) in channels.iter().enumerate() {
                    if index > 0 {
                        bits.write_bit(matches!(channel, Channel::Repeat));
                    }
                    if let Channel::Mapped(mapping) = channel {
                        write_mapping(mapping, shape, &mut bits);
                    }
                }
            }
        }
        bits.finish();
    }

    pub fn read(shape: Shape, bytes: &[u8]) -> Result<(Self, &[u8]), BitsError> {
        let mut bits = BitReader::new(bytes);
        let recipe = if palette::suits(shape) && bits.read_bit()? {
            let depth = (shape.sample_type().size() * 8 * shape.channels()) as u32;
            let count = bits.read(8)? + 1;
            if count < 2 {
                return Err(BitsError::Malformed);
            }
            Self::Palette(
                (0..count).map(|_| read_wide(&mut bits, depth)).collect::<Result<_, _>>()?,
            )
        } else {
            let channels =
                (0..shape.channels()).map(|index| match index > 0 && bits.read_bit()? {
                    true => Ok(Channel::Repeat),
                    false => read_mapping(shape, &mut bits).map(Channel::Mapped),
                });
            Self::Channels(channels.collect::<Result<_, _>>()?)
        };
        Ok((recipe, bits.finish()?))
    }
}

fn write_mapping(mapping: &Mapping, shape: Shape, bits: &mut BitWriter<'_>) {
    let Mapping { order, base, low_bits, top } = mapping;
    let depth = shape.sample_type().size() as u32 * 8;
    bits.write_unsigned(order.shift, 0);
    write_wide(bits, order.shared, order.shift);
    write_wide(bits, *base, depth - order.shift);
    if !is_narrow(shape) {
        bits.write(*low_bits, 6);
    }
    bits.write(top.max().into(), depth.min(16));
    bits.write_bit(matches!(top, Top::Set(_)));
    if let Top::Set(values) = top {
        value_set::write(values, bits);
    }
}

fn read_mapping(shape: Shape, bits: &mut BitReader<'_>) -> Result<Mapping, BitsError> {
    let depth = shape.sample_type().size() as u32 * 8;
    let shift = bits.read_unsigned(0)?;
    if shift >= depth {
        return Err(BitsError::Malformed);
    }
    let order = Order::new(shape.sample_type(), shift, read_wide(bits, shift)?);
    let base = read_wide(bits, depth - shift)?;
    let low_bits = if is_narrow(shape) { 0 } else { bits.read(6)? };
    let max = bits.read(depth.min(16))? as u16;
    let is_set = bits.read_bit()?;
    if low_bits >= depth || (is_set && usize::from(max) >= crate::pixels(shape)) {
        return Err(BitsError::Malformed);
    }
    let top = if is_set { Top::Set(value_set::read(max, bits)?) } else { Top::Range(max) };
    Ok(Mapping { order, base, low_bits, top })
}
